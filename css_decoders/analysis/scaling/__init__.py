"""Finite-size scaling: from curves of several code sizes to a threshold and its errors."""
