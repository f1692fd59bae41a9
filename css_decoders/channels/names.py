"""The recoveries and engines by name. `--help` reads this, so it imports nothing."""

RECOVERIES = {
    "petz": "the transpose channel",
    "rotated-petz": "Petz with E(Π)^(-1/2 + it)",
    "twirled-petz": "the average of the rotated Petz maps",
    "sw": "Schumacher-Westmoreland",
    "optimal": "the optimum of the semidefinite program",
    "measured-optimal": "measure every syndrome, then recover optimally",
    "twirled-ml": "measure every syndrome, then decode by maximum likelihood for the Pauli twirl",
}
# These start by measuring every syndrome, so they need a code with checks.
MEASURING = ("measured-optimal", "twirled-ml")
OPTIMISED = ("optimal", "measured-optimal")
ENGINES = ("auto", "blocks", "dense")
