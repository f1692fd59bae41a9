"""Phase boundaries, from the rows of teachers and students."""
