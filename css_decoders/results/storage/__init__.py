"""Rows in files: stores, CSV, JSON and sinter's format."""
