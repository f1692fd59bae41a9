"""The names of the figures. `--help` reads this, so it imports nothing."""

COMPARISON_FIGURES = {
    "comparison": "the decoders side by side",
    "curves": "each decoder against p, for every distance",
    "suppression": "each decoder against distance, with its suppression factor",
    "variants": "a rotation undone, twirled and measured, together",
    "post-selection": "the failure rate against the share of shots discarded",
}
THRESHOLD_FIGURES = {
    "summary": "curves, a collapse, the sandwich and all thresholds",
    "collapse": "every fit's data collapse",
    "sandwich": "the fidelities between their bounds",
} | COMPARISON_FIGURES
PHASE_FIGURES = {
    "all": "the next three side by side",
    "rates": "(p_s, p*)",
    "inverse": "(1/p_s, 1/p*)",
    "ising": "(p, T)",
}
