"""The decoders of a run, and how their posteriors and shots are obtained."""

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
from css_decoders.engines.registry import engine_named
from css_decoders.experiments.scoring.scorers import (
    TWIRLED_ML,
    OtherDecoder,
    PostSelected,
    Rule,
    Scorer,
)
from css_decoders.results.rows import DIRECT, RARE

DEFAULT_DECODERS = ("ml", "petz", "sw", "mwpm")
DEFAULT_GAPS = (0, 0.5, 1, 2, 3, 4, 5, 6, 8, 10)


@dataclass(frozen=True, kw_only=True)
class Method:
    """Scorers, and the engine under them. With `exact`, every syndrome is summed over.

    >>> Method.of(["ML", 0.5, "2", "mwpm"]).decoders
    ('ml', 'alpha=0.5', 'sw', 'mwpm')
    """

    scorers: tuple[Scorer, ...]
    engine: str = "auto"
    options: EngineOptions = field(default_factory=EngineOptions)
    exact: bool = False
    sampling: str = DIRECT

    @classmethod
    def of(
        cls,
        decoders: Iterable[str | float] = DEFAULT_DECODERS,
        *,
        custom_decoders: Mapping[str, Any] | None = None,
        post_select: ArrayLike | bool = False,
        engine: str = "auto",
        options: Mapping[str, int | None] | None = None,
        exact: bool = False,
        sampling: str = DIRECT,
    ) -> Self:
        """Return the method that a user's arguments describe, or say what is wrong with them."""
        engine_named(engine)
        if sampling not in (DIRECT, RARE):
            raise ValueError(f"There is no sampling {sampling!r}. Choose {DIRECT} or {RARE}.")
        selected = [PostSelected("ml", gap) for gap in _gaps(post_select)]
        if sampling == RARE and (exact or selected):
            other = "an exact sum" if exact else "post-selection"
            raise ValueError(f"Rare-event sampling does not go with {other}. Leave one out.")
        return cls(
            scorers=(*_decoders(decoders, custom_decoders or {}), *selected),
            engine=engine,
            options=EngineOptions.of(options or {}, engine),
            exact=exact,
            sampling=sampling,
        )

    @property
    def decoders(self) -> tuple[str, ...]:
        """The canonical names of the scorers."""
        return tuple(scorer.name for scorer in self.scorers)


def _decoders(decoders: Iterable[str | float], custom: Mapping[str, Any]) -> Iterable[Scorer]:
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
            known = ", ".join([*NAMED_RULES, TWIRLED_ML.name, *BASELINES, *own])
            shown = name if name.lstrip("-").replace(".", "").isdecimal() else repr(name)
            raise ValueError(
                f"There is no decoder {shown}. Choose from {known}; give a positive number α to "
                "sample a class with probability proportional to p**α; or name module:function."
            )
        scorers |= {scorer.name: scorer for scorer in found}
    if not scorers:
        raise ValueError("No decoder is given. Name at least one, such as ml.")
    return scorers.values()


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
    alpha = math.nan
    with suppress(ValueError):
        alpha = rule_alpha(name)
    if not alpha > 0:
        return None
    named = {value: rule for rule, value in NAMED_RULES.items()}
    canonical = named.get(alpha, f"{ALPHA_PREFIX}{alpha:.12g}")
    return Rule(canonical, rule_alpha(canonical))


def _gaps(post_select: ArrayLike | bool) -> list[float]:
    if isinstance(post_select, bool):
        post_select = DEFAULT_GAPS if post_select else ()
    gaps: list[float] = np.unique(np.array(post_select, dtype=float)).tolist()
    if not all(0 <= gap < math.inf for gap in gaps):
        raise ValueError(f"The gaps to post-select on are {gaps}. Give log-odds of 0 or more.")
    return gaps
