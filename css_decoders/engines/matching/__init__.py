"""The first stage of the beam: matching, for the shots that it leaves in no doubt."""

from css_decoders.engines.matching.shortcut import MatchingShortcut

__all__ = ["MatchingShortcut"]
