"""A fit for each series of rows, and the paper's bounds beside them."""
