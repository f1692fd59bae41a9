"""The names of the figures. `--help` reads this, so it imports nothing."""

COMPARISON_FIGURES = {
    "comparison": "the decoders side by side",
    "curves": "each decoder against p, for every distance",
    "suppression": "each decoder against distance, with its suppression factor",
    "measures": "the mutual trace distance and information against p",
    "variants": "the variants of a noise, such as twirled and measured, together",
    "post-selection": "the failure rate against the share of shots discarded",
    "decay": "the failure rate against rounds, with the error per round",
    "model-check": "the mistakes and detection rates that a model predicts, beside those recorded",
}
THRESHOLD_FIGURES = {
    "summary": "ML over matching, a collapse, and all thresholds",
    "collapse": "every fit's data collapse",
    "sandwich": "the fidelities between their bounds",
} | COMPARISON_FIGURES
PHASE_FIGURES = {
    "all": "the next three side by side",
    "rates": "(p_s, p*)",
    "inverse": "(1/p_s, 1/p*)",
    "ising": "(p, T)",
}
