"""The decoders of a run, and how its posteriors and shots are obtained."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from css_decoders.baselines.custom import CustomDecoder, decoders_named
from css_decoders.baselines.registry import BASELINES
from css_decoders.decoding.rules import ALPHA_PREFIX, NAMED_RULES, rule_alpha
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.stages import Need
from css_decoders.experiments import defaults
from css_decoders.experiments.features import Feature
from css_decoders.experiments.sampling.base import DirectSampling, Sampling
from css_decoders.experiments.sampling.exact import ExactSum
from css_decoders.experiments.sampling.rare import RareSampling
from css_decoders.experiments.scoring.scorers import (
    TWIRLED_ML,
    OtherDecoder,
    PostSelected,
    Rule,
    Scorer,
)
from css_decoders.experiments.sources.coherent_damping import RECOVERIES, CoherentRecovery

SAMPLINGS: dict[str, Sampling] = {
    "direct": DirectSampling(),
    "exact": ExactSum(),
    "rare": RareSampling(),
}


@dataclass(frozen=True, kw_only=True)
class Method:
    """Scorers, the engine under them, and their shots.

    >>> Method.of(["ML", 0.5, "2", "mwpm"]).decoders
    ('ml', 'alpha=0.5', 'sw', 'mwpm')
    """

    scorers: tuple[Scorer, ...]
    engine: str = "auto"
    options: EngineOptions = field(default_factory=EngineOptions)
    sampling: Sampling = SAMPLINGS["direct"]
    need: Need = Need.POSTERIOR

    @classmethod
    def of(cls, decoders: Iterable[str | float] = defaults.DECODERS, **fields: Any) -> Self:
        """Return the method of built-in decoders."""
        return cls(scorers=tuple(scorers_named(decoders, {})), **fields)

    @property
    def decoders(self) -> tuple[str, ...]:
        """The canonical names of the scorers."""
        return tuple(scorer.name for scorer in self.scorers)

    @property
    def features(self) -> set[Feature]:
        """Those of its sampling, its estimator and its scorers."""
        own = {Feature.COUNT} if self.need is Need.CHOICE else set()
        return own.union(self.sampling.features, *(scorer.features for scorer in self.scorers))


def sampling_named(name: str) -> Sampling:
    """Return a way of sampling, or say which there are."""
    if name not in SAMPLINGS:
        raise ValueError(f"There is no sampling {name!r}. Choose from {', '.join(SAMPLINGS)}.")
    return SAMPLINGS[name]


def post_selections(gaps: ArrayLike | bool) -> list[Scorer]:
    """Return a scorer for each of the gaps, or with True for each of the default ones."""
    if isinstance(gaps, bool):
        gaps = defaults.GAPS if gaps else ()
    distinct: list[float] = np.unique(np.array(gaps, dtype=float)).tolist()
    if not all(0 <= gap < math.inf for gap in distinct):
        raise ValueError(f"The gaps to post-select on are {distinct}. Give log-odds of 0 or more.")
    return [PostSelected("ml", gap) for gap in distinct]


def scorers_named(decoders: Iterable[str | float], custom: Mapping[str, Any]) -> list[Scorer]:
    """Return the scorer of each decoder. If none of a user's own is named, all of them run."""
    if not isinstance(custom, Mapping):
        raise TypeError('Give your decoders by name, as in custom_decoders={"mine": decoder}.')
    given = decoders.split(",") if isinstance(decoders, str) else decoders
    names, own = [str(name).strip() for name in given], dict(custom)
    if not own.keys() & names:
        names += own
    scorers: dict[str, Scorer] = {}
    for name in names:
        if name in own:
            found = [_custom(name, own[name])]
        elif ":" in name:
            found = [_custom(*named) for named in decoders_named(name).items()]
        elif (built_in := _built_in(name)) is not None:
            found = [built_in]
        else:
            known = ", ".join(
                dict.fromkeys([*NAMED_RULES, TWIRLED_ML.name, *BASELINES, *RECOVERIES, *own])
            )
            shown = name if name.lstrip("-").replace(".", "").isdecimal() else repr(name)
            raise ValueError(
                f"There is no decoder {shown}. Choose from {known}; give a positive number α to "
                "sample a class with probability proportional to p**α; or name module:function."
            )
        scorers |= {scorer.name: scorer for scorer in found}
    if not scorers:
        raise ValueError("No decoder is given. Name at least one, such as ml.")
    return list(scorers.values())


def _custom(name: str, decoder: Any) -> Scorer:
    if _built_in(name) is not None:
        raise ValueError(f"{name!r} is a built-in decoder. Give yours another name.")
    return OtherDecoder(name, CustomDecoder(name, decoder))


def _built_in(text: str) -> Scorer | None:
    name = text.lower()
    if name in BASELINES:
        return OtherDecoder(name, BASELINES[name])
    if name == TWIRLED_ML.name:
        return TWIRLED_ML
    if name in RECOVERIES and name not in NAMED_RULES:
        return CoherentRecovery(name)
    alpha = math.nan
    with suppress(ValueError):
        alpha = rule_alpha(name)
    if not alpha > 0:
        return None
    named = {value: rule for rule, value in NAMED_RULES.items()}
    canonical = named.get(alpha, f"{ALPHA_PREFIX}{alpha:.12g}")
    return Rule(canonical, rule_alpha(canonical))
