"""The estimate of a rare-event run from its independent replicas, and whether to trust it."""

from typing import Any

from css_decoders.results.rows import UNMIXED
from css_decoders.results.tally import Tally

_FEWEST_REPLICAS = 16
_FEWEST_EFFECTIVE_SAMPLES = 100


def has_mixed(tally: Tally) -> bool:
    """Return whether the chains mixed, and no few weights carry the estimate."""
    return (
        tally.shots >= _FEWEST_REPLICAS
        and not tally.unmixed
        and tally.total**2 > _FEWEST_EFFECTIVE_SAMPLES * tally.sample_squares
    )


def replica_fields(tally: Tally) -> dict[str, Any]:
    """Return the fields of a row that differ from those of direct sampling."""
    from scipy.special import stdtrit

    if not has_mixed(tally):
        return {"shots": tally.samples, "flags": (UNMIXED,)}
    margin = float(stdtrit(tally.shots - 1, 0.975)) * tally.stderr
    return {
        "shots": tally.samples,
        "flags": (),
        "low": max(tally.mean - margin, 0.0),
        "high": tally.mean + margin,
    }
