"""Refusing a run that could not finish, as early as that is known."""

from css_decoders.errors import UnsupportedError
from css_decoders.results.tables import duration

_LONGEST_RUN_SECONDS = 30 * 86_400
_LONGEST_EXACT_SUM_SECONDS = 2 * 3600
# No sampler and decoder together are quicker, for each fault and for each error that occurs.
_LEAST_SECONDS_PER_FAULT = 2e-10
_LEAST_SECONDS_PER_ERROR = 5e-8


def least_seconds(*, faults: int, errors: float, shots: float) -> float:
    """Return a time that no engine beats, from the faults and the mean errors of a shot."""
    return (_LEAST_SECONDS_PER_FAULT * faults + _LEAST_SECONDS_PER_ERROR * errors) * shots


def refuse_endless(seconds: float, workers: int) -> None:
    """Raise if so much processor time is too long to wait for."""
    if seconds / workers > _LONGEST_RUN_SECONDS:
        raise UnsupportedError(
            f"This run would take about {duration(seconds / workers)} or more on {workers} "
            "workers. Ask for fewer shots (a run with a store can be extended), or use a cluster."
        )


def refuse_long_exact_sum(syndromes: int, seconds: float, workers: int) -> None:
    """Raise if an exact sum takes so long that sampling is the better way."""
    if seconds / workers > _LONGEST_EXACT_SUM_SECONDS:
        raise UnsupportedError(
            f"An exact sum over {syndromes:,} syndromes would take about "
            f"{duration(seconds / workers)} on {workers} workers. Sample shots instead, or take a "
            "smaller code."
        )
