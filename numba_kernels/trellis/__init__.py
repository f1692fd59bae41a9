"""The kernels of the trellis engine. `paths` describes the trellis that all of them run."""

from numba_kernels.trellis.paths import add_rows

__all__ = ["add_rows"]
