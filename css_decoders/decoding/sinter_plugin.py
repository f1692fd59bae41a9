"""The decoders of this package, for sinter. Only calling for them needs sinter installed."""

from __future__ import annotations

from typing import TYPE_CHECKING

from css_decoders.decoding.rules import NAMED_RULES
from css_decoders.engines.options import EngineOptions, takes_engine_options
from css_decoders.engines.registry import engine_named

if TYPE_CHECKING:
    import sinter


@takes_engine_options
def sinter_decoders(*, engine: str = "auto", **options: int | None) -> dict[str, sinter.Decoder]:
    """Return the decoders "ml", "petz" and "sw", as `custom_decoders` of `sinter.collect`.

    sinter tells results apart by a decoder's name alone, so any setting joins the name:

    >>> list(sinter_decoders(engine="auto", sweeps=500))
    ['ml-sweeps500', 'petz-sweeps500', 'sw-sweeps500']
    """
    from css_decoders.decoding.sinter_decoder import SinterDecoder

    engine_named(engine)
    effort = EngineOptions.of(options)
    suffix = ("" if engine == "auto" else f"-{engine}") + effort.suffix()
    return {rule + suffix: SinterDecoder(rule, engine, effort) for rule in NAMED_RULES}
