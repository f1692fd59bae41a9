"""Minimum-weight matching on the graph of a model, and how far the next class lies behind."""
