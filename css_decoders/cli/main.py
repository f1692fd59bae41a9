"""The entry point: find the command, run it, and turn bad input into a message."""

import argparse
import codecs
import gc
import io
import os
import signal
import sys
import unicodedata
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

from css_decoders import __version__
from css_decoders.cli.output import report
from css_decoders.errors import AccuracyError
from numba_kernels.notice import CompilerDisabledError, announcing_compilation

# Each command is a module of this package with add_arguments(parser) and run(args). The first line
# of its docstring is its help.
COMMANDS: list[str] = [
    "compare",
    "threshold",
    "phase-diagram",
    "recover",
    "decode",
    "learn",
    "budget",
    "info",
    "fit",
    "plot",
    "merge",
    "export",
]

BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141
TERMINATED = 143

# For an encoding that lacks them, such as Windows' cp1252.
_SIGNS = {
    "′": "'",
    "−": "-",
    "–": "-",
    "±": "+/-",
    "×": "x",
    "·": "*",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "∝": "~",
    "→": "->",
    "∞": "inf",
    "√": "sqrt",
    "²": "^2",
    "³": "^3",
    "⟨": "<",
    "⟩": ">",
}
_HANDLER = "css_decoders.spelled"


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which a batch system sends at a job's time limit. It is handled as Ctrl-C is."""


class _StoreOnce(argparse.Action):
    """Keep an option's value, where argparse would let a second one replace it unsaid.

    `args.typed` lists the options that were given, as against left at their defaults.
    """

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        args: argparse.Namespace,
        value: Any,
        option_string: str | None = None,
    ) -> None:
        if self.dest in args.typed and (first := getattr(args, self.dest)) != value:
            raise argparse.ArgumentError(
                self, f"given twice, as {first} and as {value}. Give it once."
            )
        args.typed = (*args.typed, self.dest)
        setattr(args, self.dest, value)


def add_verbose_argument(parser: argparse.ArgumentParser) -> None:
    """Add the flag that every command has."""
    parser.add_argument(
        "--verbose", action="store_true", help="also print the tables that the default leaves out"
    )


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line."""
    parser = argparse.ArgumentParser(
        prog="css-decoders", description="Optimal decoding of CSS codes.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"css_decoders.cli.{name.replace('-', '_')}")
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        for action in (None, "store"):
            command.register("action", action, _StoreOnce)
        module.add_arguments(command)
        add_verbose_argument(command)
        command.set_defaults(run=module.run, typed=())
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return the exit status."""
    _spell_out_missing_characters(sys.stdout, sys.stderr)
    args = build_parser().parse_args(argv)
    try:
        with warnings.catch_warnings(), announcing_compilation(_announce_compilation):
            warnings.showwarning = _show_warning
            args.run(args)
            sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes stdout again as it exits, which would fail the same way.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except (
        ValueError,
        OSError,
        ImportError,
        MemoryError,
        AccuracyError,
        CompilerDisabledError,
    ) as error:
        # An extension module reports Ctrl-C during its import as an ImportError.
        if isinstance(error.__cause__, KeyboardInterrupt):
            return _stopped(error.__cause__, args)
        print(f"error: {str(error) or type(error).__name__}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt as interrupt:
        return _stopped(interrupt, args)
    return 0


def program() -> int:
    """Run as a process of its own. A short run is mostly imports, which collecting slows down."""
    gc.set_threshold(200_000)
    signal.signal(signal.SIGTERM, _terminate)
    status = main()
    gc.freeze()
    return status


def _terminate(*_: object) -> None:
    # A second signal ends the process at once.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    raise _Terminated


def _stopped(interrupt: KeyboardInterrupt, args: argparse.Namespace) -> int:
    """Print what an interrupted run has found so far."""
    if results := getattr(interrupt, "results", None):
        # A figure from a full run may be at that path.
        args.plot = None
        # Ctrl-C also ends whatever the output is piped to.
        with suppress(OSError, ValueError):
            report(args, results)
            sys.stdout.flush()
    print(f"Stopped. {interrupt}".strip(), file=sys.stderr)
    return TERMINATED if isinstance(interrupt, _Terminated) else INTERRUPTED


def _announce_compilation() -> None:
    print("Compiling kernels for this processor; later runs reuse them.", file=sys.stderr)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _spell_out_missing_characters(*streams: object) -> None:
    """Make text streams write, say, "alpha" for α wherever their encoding has no α."""
    codecs.register_error(_HANDLER, _spell_out)
    for stream in streams:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


def _spelled(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    match unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split():
        case ["GREEK", case, "LETTER", name]:
            return name.title() if case == "CAPITAL" else name.lower()
    plain = unicodedata.normalize("NFKC", character)
    return plain.encode("ascii", "backslashreplace").decode()
