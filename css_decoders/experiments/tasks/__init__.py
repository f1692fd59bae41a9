"""What to measure, and where its shots come from."""
