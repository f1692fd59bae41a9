"""The effort that approximate engines spend. `--help` reads this, so it imports nothing heavy."""

import inspect
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, dataclass, field, fields
from numbers import Integral
from typing import Any, Self, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _option(*, engine: str, tag: str, meaning: str) -> Any:
    """Declare an option. `tag` stands for it in the name of a sinter decoder."""
    return field(default=None, metadata={"engine": engine, "tag": tag, "meaning": meaning})


@dataclass(frozen=True, kw_only=True)
class EngineOptions:
    """Each field is a keyword of every function that takes `engine`, and a flag of every command.

    None leaves an engine its default.
    """

    bond_dimension: int | None = _option(engine="mps", tag="chi", meaning="the effort of mps")
    sweeps: int | None = _option(
        engine="monte-carlo", tag="sweeps", meaning="the effort of monte-carlo"
    )
    beam_width: int | None = _option(
        engine="beam", tag="width", meaning="the most states that beam keeps"
    )

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not (isinstance(value, Integral) and int(value) > 0):
                raise ValueError(f"{name} is {value!r}. Give a whole number of 1 or more.")

    @classmethod
    def of(cls, keywords: Mapping[str, int | None], engine: str = "auto") -> Self:
        """Return the options among a public function's keywords, refusing any other.

        It warns of an option that the named engine does not read.
        """
        known = [option.name for option in fields(cls)]
        if unknown := [name for name in keywords if name not in known]:
            raise TypeError(
                f"There is no keyword argument {unknown[0]!r}. Check its spelling; the engines "
                f"take {', '.join(known)}."
            )
        options = cls(**keywords)
        for name in options.unused_by([engine]) if engine != "auto" else ():
            flag = name.replace("_", "-")
            warnings.warn(f"{name} (--{flag}) has no effect on the {engine} engine.", stacklevel=3)
        return options

    def given(self) -> dict[str, int]:
        """Return the options that are set."""
        return {name: int(value) for name, value in asdict(self).items() if value is not None}

    def unused_by(self, engines: Collection[str]) -> list[str]:
        """Return the options that are set, but that none of these engines reads."""
        owners = {option.name: option.metadata["engine"] for option in fields(self)}
        return [name for name in self.given() if owners[name] not in engines]

    def suffix(self) -> str:
        """Return the options that are set as the end of a name, such as "-chi8"."""
        tags = {option.name: option.metadata["tag"] for option in fields(self)}
        return "".join(f"-{tags[name]}{value}" for name, value in self.given().items())


def takes_engine_options(function: _Function) -> _Function:
    """Show each option in place of a function's `**options`, for help() and for completion."""
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    keyword = inspect.Parameter.KEYWORD_ONLY
    own += [inspect.Parameter(each.name, keyword, default=None) for each in fields(EngineOptions)]
    vars(function)["__signature__"] = signature.replace(parameters=own)
    return function
