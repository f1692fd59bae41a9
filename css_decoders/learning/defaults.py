"""The defaults that the function and the command share. `--help` reads this."""

HELD_OUT = 0.1
MAX_PASSES = 20
