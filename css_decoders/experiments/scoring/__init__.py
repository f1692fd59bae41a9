"""The work of one batch: decode its shots, and sum each row's scores."""
