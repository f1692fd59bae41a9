"""An error budget: how much each group of noise adds to the logical error rate."""

from dataclasses import dataclass, field
from typing import Any

from css_decoders.results.caveats import FAILURES_FOR_SHARES, PARTIAL, engine_doubts
from css_decoders.results.results import Record
from css_decoders.results.rows import Row
from css_decoders.results.text import paragraphs, titled, with_error, with_interval, wrapped

_MOST_LISTED = 15


@dataclass(frozen=True)
class Share(Record):
    """The share ∂ log P / ∂ log p of one group of noise in the logical error rate P.

    Lowering the group's rates by 1% lowers P by `value` per cent. `stderr` is its standard error.

    Attributes:
        group: a kind of gate, the number of a qubit, or a tag.
        shots, failures: the shots sampled, and the failures of ML that the share rests on.
        approximate: whether the engine or the error model is approximate.
        unconverged: the shots that an approximate engine did not trust.
    """

    group: str
    value: float
    stderr: float
    shots: int
    failures: int
    approximate: bool
    unconverged: int


@dataclass(frozen=True, kw_only=True, repr=False)
class ErrorBudget:
    """The shares of the groups of a circuit's noise. It prints as a table.

    Attributes:
        rows: the share of each group, the largest first; none if ML never failed.
        total: the share of all noise together, which is the slope of log P against log p.
        by: "gate", "qubit" or "tag".
        ml: the row of ML's failure rate P, as `compare` gives it.
        notes: what else a reader should know, such as that there were too few failures.
    """

    rows: tuple[Share, ...]
    total: Share | None
    by: str
    ml: Row
    notes: tuple[str, ...]
    _positions: dict[str, tuple[float, ...]] = field(default_factory=dict)

    def table(self, *, verbose: bool = False) -> str:
        """Return the shares as text. Unless `verbose`, only the largest are listed."""
        ml, listed = self.ml, self.rows if verbose else self.rows[:_MOST_LISTED]
        lines = [
            {self.by: share.group, "share": with_error(share.value, share.stderr)}
            for share in (*listed, self.total)
            if share
        ]
        rate, interval = with_interval((ml.failures or 0) / ml.shots, ml.low or 0, ml.high or 1)
        more = len(self.rows) - len(listed)
        return paragraphs(
            titled(f"Shares ∂ log P / ∂ log p of the logical error rate P, by {self.by}", lines),
            f"--verbose lists {more} smaller shares." if more else "",
            f"P = {rate} (95% interval {interval}): {ml.failures:,} failures of ML in "
            f"{ml.shots:,} shots, engine {ml.engine}",
        )

    def __repr__(self) -> str:
        return paragraphs(self.table(), wrapped(self.notes))

    def as_dict(self) -> dict[str, Any]:
        """Return the fields as plain values, ready for JSON."""
        return {
            "by": self.by,
            "rows": [share.as_dict() for share in self.rows],
            "total": self.total.as_dict() if self.total else None,
            "ml": self.ml.as_dict(),
            "notes": list(self.notes),
        }


def budget_notes(ml: Row, *, engine_is_exact: bool, model_is_exact: bool) -> tuple[str, ...]:
    """Return the reasons not to take the shares of a run at face value."""
    doubts = engine_doubts([ml])
    notes = {
        PARTIAL: ml.partial,
        f"Too few failures were seen ({ml.failures}) for reliable shares and error bars. Add "
        "--failures 1000, which gives about ±0.05.": (ml.failures or 0) < FAILURES_FOR_SHARES,
        f"The {ml.engine} engine is approximate, so these are the shares of the decoder as it "
        f"ran{f': {doubts}' if doubts else ''}.": not engine_is_exact,
        "These are the shares of Stim's error model, which only approximates the circuit's "
        "exclusive outcomes, such as those of a heralded error.": not model_is_exact,
    }
    return tuple(note for note, applies in notes.items() if applies)
