"""Which shots a run takes: drawn directly, summed over, weighted, or recorded."""
