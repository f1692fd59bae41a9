"""What a run does unless told otherwise. `--help` reads this, so it imports nothing."""

DECODERS = ("ml", "petz", "sw", "mwpm")
GAPS = (0, 0.5, 1, 2, 3, 4, 5, 6, 8, 10)

# Of a phase diagram.
PHASE_DECODERS = ("petz", "sw", "ml", "mwpm")
TEACHER_RATES = (0.0, 0.025, 0.05, 0.075, 0.1, 0.125)
STUDENT_RATES = (0.002, 0.02, 0.06, 0.14, 0.18, 0.22, 0.26, 0.31)
REFINEMENTS = 2
