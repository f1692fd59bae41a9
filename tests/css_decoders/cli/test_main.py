import io
import subprocess
import sys

import pytest

from css_decoders.cli.main import COMMANDS, INTERRUPTED, build_parser, main
from numba_kernels.jit import step
from numba_kernels.notice import announcing_compilation


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from css_decoders.cli.main import build_parser; build_parser().format_help(); "
        "print([name for name in ('numpy', 'numba', 'matplotlib') if name in sys.modules])"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout == "[]\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: css-decoders {command}" in capsys.readouterr().out


def encoded_stream(monkeypatch, name, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)
    monkeypatch.setattr(sys, name, stream)
    return stream.buffer


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_readable_in_a_narrow_encoding(command, encoding, monkeypatch):
    written = encoded_stream(monkeypatch, "stdout", encoding)
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    text = written.getvalue().decode(encoding)
    assert text.startswith("usage:")
    assert "\\u" not in text
    assert command != "compare" or "alpha" in text


def test_messages_are_readable_in_a_narrow_encoding(monkeypatch):
    def refuse(_):
        raise ValueError("T′ ≤ Λ ± ℓ₀ in 符.txt")

    written = encoded_stream(monkeypatch, "stderr", "cp1252")
    monkeypatch.setattr("css_decoders.cli.info.run", refuse)
    assert main(["info", "--code", "steane"]) == 2
    assert written.getvalue().decode("cp1252").strip() == r"error: T' <= Lambda ± l0 in \u7b26.txt"


@pytest.mark.parametrize(
    "words",
    [
        "compare --p 0.1 --p 0.2",
        "threshold --seed 0 --seed=1",
        "decode --out a --out b",
        "recover --noise bitflip --noise depolarizing",
        "export run.db --format csv --format json",
    ],
)
def test_an_option_with_two_values_is_refused(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(words.split())
    assert "given twice" in capsys.readouterr().err


def test_an_option_may_repeat_its_value():
    args = build_parser().parse_args(["compare", "--shots", "1e3", "--shots", "1000"])
    assert (args.shots, set(args.typed)) == (1000, {"shots"})


def test_ctrl_c_during_an_import_is_not_an_error(monkeypatch, capsys):
    def interrupted_import(_):
        raise ImportError("initialization failed") from KeyboardInterrupt()

    monkeypatch.setattr("css_decoders.cli.info.run", interrupted_import)
    assert main(["info", "--code", "steane"]) == INTERRUPTED
    assert capsys.readouterr().err == "Stopped.\n"


def test_compiling_is_announced_once():
    announcements = []
    with announcing_compilation(lambda: announcements.append("compiling")):
        for signature in ("int64(int64)", "float64(float64)"):
            step(lambda x: x + 1).compile(signature)
    assert announcements == ["compiling"]
