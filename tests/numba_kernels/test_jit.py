import os
import subprocess
import sys

DECODE = """
import css_decoders as cd, lattices
try:
    cd.Decoder(lattices.rotated(3), cd.BitFlip(0.1)).decode([1, 0, 0, 0, 1, 0, 0, 0])
except RuntimeError as error:
    print(error)
"""


def without_compiler(*arguments):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def test_a_decoder_says_that_it_needs_the_compiler():
    assert "needs numba's compiler" in without_compiler("-c", DECODE).stdout


def test_a_command_says_so_without_a_traceback():
    command = "compare --code rotated --distance 3 --p 0.1 --shots 10 --workers 1"
    done = without_compiler("-m", "css_decoders", *command.split())
    assert done.returncode == 2
    assert done.stderr.startswith("error: css-decoders needs numba's compiler")
    assert "Traceback" not in done.stderr
