"""Rows: what identifies one, how sums become one, and how they print."""
