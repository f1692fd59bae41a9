"""A digest of a Python object's code and state that is the same in every process."""

import pickle
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from css_decoders.hashing import digest_of

_PLAIN = (str, bytes, int, float, complex, np.generic, type(None))
_DEEPEST = 8


def fingerprint(value: Any) -> str:
    """Return a digest that changes with the object's methods and attributes.

    It does not see global variables, or the inside of a compiled object that does not pickle.
    """
    return digest_of(*_traits(value, _DEEPEST))[:16]


def _traits(value: Any, depth: int) -> Iterator[object]:
    yield type(value).__qualname__
    if isinstance(value, _PLAIN):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield from (value.shape, value.tobytes())
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif depth:
        for part in _parts(value):
            yield from _traits(part, depth - 1)


def _parts(value: Any) -> Iterator[Any]:
    match value:
        case Mapping():
            yield from (part for item in value.items() for part in item)
        case list() | tuple():
            yield from value
        case CodeType():
            yield from (value.co_code, value.co_names, *value.co_consts)
        case FunctionType():
            yield from (value.__code__, value.__defaults__, value.__kwdefaults__)
            with suppress(ValueError):
                yield from (cell.cell_contents for cell in value.__closure__ or ())
        case MethodType():
            yield from (value.__func__, value.__self__)
        case type():
            yield value.__qualname__
        case _:
            yield from _members(value)


def _members(value: Any) -> Iterator[Any]:
    for cls in type(value).__mro__[:-1]:
        public = (item for name, item in vars(cls).items() if not name.startswith(("__", "_abc")))
        yield from (item for item in public if isinstance(item, (FunctionType, *_PLAIN)))
    if hasattr(value, "__dict__"):
        yield from _parts(vars(value))
        return
    with suppress(Exception):
        yield pickle.dumps(value)
