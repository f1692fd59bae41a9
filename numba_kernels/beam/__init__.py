"""The kernels of the beam engine. Start with `sweep`."""
