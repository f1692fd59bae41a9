"""Where shots come from: the sources of each noise model, and those of Stim."""
