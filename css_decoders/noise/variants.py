"""The former home of `Model`."""

from css_decoders.noise.family import Model as Model
