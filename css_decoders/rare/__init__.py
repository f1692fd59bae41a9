"""Weighted shots, for failure rates too small to be met by chance."""
