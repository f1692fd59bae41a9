"""The estimate of a rare-event run from its independent replicas, and whether to trust it."""

from typing import Any

from css_decoders.results.rows import RARE, UNMIXED
from css_decoders.results.tally import Tally

FEWEST_REPLICAS = 20
_FEWEST_EFFECTIVE_REPLICAS = 10
_FEWEST_EFFECTIVE_SAMPLES = 100


def is_frozen(tally: Tally) -> bool:
    """Return whether most replicas' chains failed to mix, which more replicas cannot mend."""
    return tally.shots >= FEWEST_REPLICAS and 2 * tally.unmixed > tally.shots


def has_mixed(tally: Tally) -> bool:
    """Return whether the chains mixed, and no few replicas or samples carry the estimate.

    (Σx)²/Σx² is the number of equal terms that would be as informative as the terms x.
    """
    return (
        tally.shots >= FEWEST_REPLICAS
        and not is_frozen(tally)
        and tally.total**2 > _FEWEST_EFFECTIVE_REPLICAS * tally.squares
        and tally.total**2 > _FEWEST_EFFECTIVE_SAMPLES * tally.sample_squares
    )


def replica_fields(tally: Tally, flags: tuple[str, ...]) -> dict[str, Any]:
    """Return the fields of a row that differ from those of direct sampling, given its flags."""
    from scipy.special import stdtrit

    flags = tuple(flag for flag in flags if flag != RARE)
    if not has_mixed(tally):
        return {"shots": tally.samples, "flags": (*flags, UNMIXED)}
    margin = float(stdtrit(tally.shots - 1, 0.975)) * tally.stderr
    return {
        "shots": tally.samples,
        "flags": flags,
        "low": max(tally.mean - margin, 0.0),
        "high": tally.mean + margin,
    }
