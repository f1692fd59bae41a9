"""Decoding problems, their independent parts, and the files that they and their shots come from."""
