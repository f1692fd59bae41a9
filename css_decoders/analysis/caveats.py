"""The doubts about some rows, which whatever is computed or drawn from them must repeat."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol, Self


class Doubtful(Protocol):
    """A row, or a result that keeps the caveats of its rows."""

    @property
    def approximate(self) -> bool: ...
    @property
    def convergence(self) -> float | None: ...
    @property
    def unconverged(self) -> int: ...
    @property
    def shots(self) -> int: ...
    @property
    def flags(self) -> tuple[str, ...]: ...


class Caveats(NamedTuple):
    """Whether any row is approximate, their worst convergence figure, and all their flags.

    `unconverged` counts among the `shots` of all the rows.
    """

    approximate: bool
    convergence: float | None
    unconverged: int
    shots: int
    flags: tuple[str, ...]

    @classmethod
    def of(cls, items: Iterable[Doubtful]) -> Self:
        items = list(items)
        figures = [item.convergence for item in items if item.convergence is not None]
        return cls(
            approximate=any(item.approximate for item in items),
            convergence=max(figures, default=None),
            unconverged=sum(item.unconverged for item in items),
            shots=sum(item.shots for item in items),
            flags=tuple(dict.fromkeys(flag for item in items for flag in item.flags)),
        )

    @classmethod
    def on_shared_shots(cls, items: Iterable[Doubtful]) -> Self:
        """Return the caveats of several decoders on the same shots, which count only once."""
        items = list(items)
        worst = max(items, key=lambda item: item.unconverged / max(item.shots, 1))
        return cls.of(items)._replace(unconverged=worst.unconverged, shots=worst.shots)

    @property
    def of_engine(self) -> str:
        """What there is to say of the engine, as in "approximate, convergence 0.02".

        >>> Caveats(True, 0.0213, 15, 1000, ()).of_engine
        'approximate, convergence 0.021, 1.5% unconverged'
        """
        share = float(f"{100 * self.unconverged / max(self.shots, self.unconverged, 1):.2g}")
        words = [
            "approximate" if self.approximate else "",
            "" if self.convergence is None else f"convergence {self.convergence:.2g}",
            f"{share:g}% unconverged" if self.unconverged else "",
        ]
        return ", ".join(filter(None, words))

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.of_engine, *self.flags]))
