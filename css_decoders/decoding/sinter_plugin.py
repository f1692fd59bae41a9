"""The decoders of this package, for sinter. Only calling for them needs sinter installed."""

from __future__ import annotations

from typing import TYPE_CHECKING

from css_decoders.decoding.rules import NAMED_RULES
from css_decoders.engines.base import EngineOptions
from css_decoders.engines.registry import engine_named

if TYPE_CHECKING:
    import sinter


def sinter_decoders(
    *, engine: str = "auto", bond_dimension: int | None = None, sweeps: int | None = None
) -> dict[str, sinter.Decoder]:
    """Return the decoders "ml", "petz" and "sw", as `custom_decoders` of `sinter.collect`.

    sinter tells results apart by a decoder's name alone, so any setting joins the name:

    >>> list(sinter_decoders(engine="auto", sweeps=500))
    ['ml-sweeps500', 'petz-sweeps500', 'sw-sweeps500']
    """
    from css_decoders.decoding.sinter_decoder import SinterDecoder

    engine_named(engine)
    options = EngineOptions(bond_dimension=bond_dimension, sweeps=sweeps)
    settings = {"": None if engine == "auto" else engine, "chi": bond_dimension, "sweeps": sweeps}
    suffix = "".join(f"-{key}{value}" for key, value in settings.items() if value is not None)
    return {rule + suffix: SinterDecoder(rule, engine, options) for rule in NAMED_RULES}
