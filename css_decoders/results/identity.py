"""What a row is the result of, and how a tally becomes that row."""

import json
import math
from copy import deepcopy
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

from css_decoders.hashing import digest_of
from css_decoders.results.beam_versions import is_suspect, uses_beam, version_of
from css_decoders.results.rows import (
    DISAGREES,
    EXACT,
    EXPERIMENT_DIGITS,
    INFORMATION,
    MEASURE,
    NEAR_RESOLUTION,
    POST_SELECTED,
    POSTERIOR,
    RARE,
    ROOT_PURITY,
    SUSPECT,
    SUSPECT_DIFFERENCE,
    TRACE,
    UNMIXED,
    WIDE_BRACKET,
    Row,
    is_share,
)
from css_decoders.results.tally import Z_95, Tally, binomial_interval, chance_of_gap

# A change to what the key covers needs a new version, and a migration of the stores.
_KEY_VERSION = 1
_RESOLUTION_MARGIN = 100
# The probabilities of all syndromes add up to 1 within this.
_ROUNDING = 1e-8
# The check is repeated after every batch of every point, so each must be this unlikely to misfire.
_FALSE_ALARM = 1e-10
# A bracket is wide if its ends differ by this share of the upper one, and by more than chance.
_WIDE_SHARE = 0.05


@dataclass(frozen=True, kw_only=True)
class RowIdentity:
    """All that one row depends on, apart from the seed and the shots, and what it is called.

    Attributes:
        labels: the fields of the row that do not change with the shots.
        teacher, student: the digests of the true and the assumed noise.
        teacher_engine: the engine of the teacher's posterior, or "" if there is none.
        options: those given to the engines, if one is approximate.
        resolution: the smallest value that the engines tell from zero.
        syndromes: how many an exact sum has.
        settings: whatever else decides the scores, such as the digest of a user's decoder.
    """

    labels: dict[str, Any]
    teacher: str
    student: str
    teacher_engine: str
    options: dict[str, int]
    resolution: float
    syndromes: int | None
    settings: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def key(self) -> str:
        """A digest of what decides the result. Rows with one key share their stored batches."""
        scoring = [self.labels[name] for name in ("quantity", "engine", "estimator")]
        # A student who happens to assume the true noise is still a run of its own, with its time.
        noises = [self.teacher, self.student, bool(self.blank.student_noise), self.teacher_engine]
        decisive = [*scoring, *noises, self.options, self.syndromes, self.settings]
        return digest_of(_KEY_VERSION, json.dumps(decisive, sort_keys=True))[:24]

    @cached_property
    def description(self) -> str:
        """The fields as canonical JSON."""
        fields = asdict(self)
        if not self.settings:
            del fields["settings"]
        return json.dumps(fields, sort_keys=True)

    @cached_property
    def blank(self) -> Row:
        """The row before any shot."""
        labels = self.labels | {"metadata": self.labels.get("metadata", {}) | self.options}
        experiment = digest_of(self.teacher, self.student)[:EXPERIMENT_DIGITS]
        version = version_of(self.settings, (labels["engine"], self.teacher_engine))
        return Row(**labels, experiment=experiment, engine_version=version, value=0.0, stderr=0.0)

    @property
    def version_flags(self) -> tuple[str, ...]:
        """What may be wrong, if the version that made the row is wrong on some models.

        A store does not say whether the model was a graph, so no row of that beam is cleared.
        """
        blank = self.blank
        if not is_suspect(blank.engine_version):
            return ()
        in_windows = blank.approximate and "windows" in self.settings
        # Rare-event sampling seeks the shots of every decoder through the posterior.
        if uses_beam(blank.engine) or in_windows or blank.sampling == RARE:
            return (SUSPECT,)
        return () if blank.kind == POST_SELECTED else (SUSPECT_DIFFERENCE,)

    @property
    def from_format_1(self) -> bool:
        """Whether it has only the labels that a store of format 1 kept."""
        return "kind" not in self.labels

    def is_same_row(self, other: "RowIdentity") -> bool:
        """Return whether both name one result at one place, if in other spellings."""
        a, b = self.blank, other.blank
        place = ("code", "distance", "variant", "student_p", "rounds")
        if self.key != other.key or any(getattr(a, name) != getattr(b, name) for name in place):
            return False
        if _spelling(a.student_noise) != _spelling(b.student_noise):
            return False
        same_name = _spelling(a.noise) == _spelling(b.noise)
        if self.from_format_1 or other.from_format_1:
            return same_name and (a.p == b.p or None in (a.p, b.p))
        same_curve = (a.family, a.p, a.metadata) == (b.family, b.p, b.metadata)
        return same_curve and (same_name or bool(a.family))

    def disagrees(self, tally: Tally) -> bool:
        """Return whether the count is too far from the posterior average to be chance.

        Given the syndromes, failures are independent, with the scores as their probabilities.
        """
        if self.blank.estimator != POSTERIOR or not self._counts_failures:
            return False
        variance = max(tally.total - tally.squares, 0) + tally.shots * max(self.resolution, 1e-15)
        return chance_of_gap(tally.failures, tally.total, variance) < _FALSE_ALARM

    def row(self, tally: Tally) -> Row:
        """Return the row of a tally that has some weight."""
        blank, scored = self.blank, tally.samples or tally.shots
        sampled, decoder = blank.estimator != EXACT, blank.kind != MEASURE
        fields: dict[str, Any] = {
            "value": tally.mean,
            "stderr": tally.stderr if sampled else 0.0,
            "shots": tally.shots,
            "unconverged": tally.unconverged,
            "impossible": tally.impossible,
            "flags": self._flags(tally),
            "metadata": deepcopy(blank.metadata),
        }
        discarded = max(1 - tally.weight / (tally.shots if sampled else 1), 0.0)
        if blank.kind == POST_SELECTED or discarded > (0 if sampled else _ROUNDING):
            fields["discarded"] = discarded
            fields["shots"] = round(tally.weight) if sampled else tally.shots
        elif decoder and self.teacher_engine:
            fields["difference"] = tally.difference / tally.weight
            fields["difference_stderr"] = tally.difference_stderr if sampled else 0.0
        if decoder and sampled:
            fields["seconds_per_shot"] = tally.seconds / scored
        if self._counts_failures:
            low, high = binomial_interval(tally.failures, fields["shots"])
            fields |= {"failures": tally.failures, "low": low, "high": high}
        if blank.approximate and tally.convergence:
            fields["convergence"] = tally.convergence / scored
        # Too few shots leave both ends far too low, so they bound nothing.
        if tally.upper and (RARE not in fields["flags"] or blank.sampling == RARE):
            fields |= self._bracket(tally, fields["flags"])
        if any(sums := tally.diagnostics):
            fields["predicted"] = sum(sums.predicted) / tally.shots
            fields["predicted_stderr"] = math.sqrt(sum(sums.variance)) / tally.shots
            fields["diagnostics"] = sums
        if blank.sampling == RARE:
            fields |= _replica_fields(tally, fields["flags"])
        fields["flags"] += self.version_flags
        return replace(blank, **fields)

    def _bracket(self, lower: Tally, flags: tuple[str, ...]) -> dict[str, Any]:
        """Return an interval that covers both bounds of a measure, and their sampling errors."""
        most = float(self.labels["observables"] if self.blank.quantity == INFORMATION else 1)
        upper = lower.upper_end
        width = min(upper.mean, most) - lower.mean
        is_wide = width > max(_WIDE_SHARE * upper.mean, Z_95 * upper.stderr)
        ends = [end.mean + z * end.stderr for end in (lower, upper) for z in (-Z_95, Z_95)]
        return {
            "value": min(lower.mean, most),
            "low": min(max(min(ends), 0.0), most),
            "high": min(max(ends), most),
            "flags": (*flags, WIDE_BRACKET) if is_wide else flags,
        }

    @property
    def _counts_failures(self) -> bool:
        blank = self.blank
        has_outcomes = blank.estimator not in (EXACT, TRACE) and blank.sampling != RARE
        return has_outcomes and blank.kind != MEASURE

    def _flags(self, tally: Tally) -> tuple[str, ...]:
        # A share is no probability: it may well be zero or negative.
        if is_share(self.blank):
            return ()
        # The root purity tends to 1 where everything else tends to 0.
        if self.blank.quantity == ROOT_PURITY:
            tally = tally._replace(total=max(tally.weight - tally.total, 0))
        raised = {
            RARE: self.blank.estimator != EXACT and tally.rare,
            NEAR_RESOLUTION: tally.mean < _RESOLUTION_MARGIN * self.resolution
            or 2 * tally.close_calls > tally.shots,
            DISAGREES: self.disagrees(tally),
        }
        return tuple(flag for flag, applies in raised.items() if applies)


def _replica_fields(tally: Tally, flags: tuple[str, ...]) -> dict[str, Any]:
    """Return the fields of a rare-event row that differ from those of direct sampling."""
    from scipy.special import stdtrit

    flags = tuple(flag for flag in flags if flag != RARE)
    if not tally.has_mixed:
        return {"shots": tally.samples, "flags": (*flags, UNMIXED)}
    quantile = float(stdtrit(tally.shots - 1, 0.975))
    upper = tally.upper_end if tally.upper else tally
    low, high = max(tally.mean - quantile * tally.stderr, 0.0), upper.mean + quantile * upper.stderr
    return {"shots": tally.samples, "flags": flags, "low": low, "high": high}


def _spelling(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))
