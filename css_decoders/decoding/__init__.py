"""From syndromes to posteriors, and from those to predictions and measures."""
