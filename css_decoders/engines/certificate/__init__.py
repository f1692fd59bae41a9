"""A proof that a quick matching is already the maximum-likelihood answer."""

from css_decoders.engines.certificate.certificate import Certificate

__all__ = ["Certificate"]
