"""Amplitude damping of a CSS code, one sampled Z syndrome at a time."""
