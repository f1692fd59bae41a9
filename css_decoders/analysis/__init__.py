"""Rows in, numbers out: fits, phase boundaries and bounds. Nothing here samples."""
