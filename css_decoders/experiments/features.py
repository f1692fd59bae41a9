"""Which features combine. Every refusal of a pair, and the manual's table, come from here."""

from collections.abc import Collection, Iterator
from enum import Enum
from typing import NamedTuple

from css_decoders.errors import UnsupportedError


class Feature(Enum):
    """What a run may use, in words and as the option that asks for it."""

    ERASURE = "erasures", "--erasure"
    GKP = "GKP qubits", "--noise gkp"
    MEASURED = "the measured variant", "--variants measured"
    COHERENT = "the coherent variant", "--variants coherent"
    HERALDS = "a circuit's heralded erasures", ""
    EXCLUSIVE = "a circuit's exclusive outcomes", ""
    ROUNDS = "rounds of a code", "--rounds"
    EXACT = "an exact sum", "--exact"
    RARE = "rare-event sampling", "--sampling rare"
    RECORDED = "recorded shots", "--in"
    COUNT = "the count estimator", "--estimator count"
    SHOTS = "a number of shots or a relative error", "--shots"
    FAILURES = "a number of failures", "--failures"
    RULES = "a rule other than ML", "--decoders petz"
    POST_SELECTION = "post-selection", "--post-select"
    STUDENTS = "students", "--student"
    MEASURES = "T′ and I′", ""

    def __init__(self, words: str, option: str) -> None:
        self.words, self.option = words, option


# A run has one of these, or plain Pauli noise.
NOISE_KINDS = {
    Feature.ERASURE,
    Feature.GKP,
    Feature.MEASURED,
    Feature.COHERENT,
    Feature.HERALDS,
    Feature.EXCLUSIVE,
}


class Conflict(NamedTuple):
    """A feature, those that it does not go with, and the reason with a remedy."""

    feature: Feature
    others: tuple[Feature, ...]
    reason: str


CONFLICTS = (
    Conflict(
        Feature.ROUNDS,
        (Feature.GKP, Feature.MEASURED, Feature.COHERENT),
        "The noise is modelled for one round only. Leave the rounds out.",
    ),
    Conflict(
        Feature.EXACT,
        (Feature.ERASURE, Feature.GKP),
        "It would have to run over every readout too. Sample shots instead.",
    ),
    Conflict(
        Feature.EXACT,
        (Feature.EXCLUSIVE,),
        "Stim's model of such a circuit is approximate. Sample shots instead.",
    ),
    Conflict(
        Feature.EXACT,
        (Feature.RARE, Feature.RECORDED, Feature.COUNT, Feature.SHOTS, Feature.FAILURES),
        "It takes no shots, but every syndrome once. Leave one of them out.",
    ),
    Conflict(
        Feature.RARE,
        (Feature.ERASURE, Feature.GKP, Feature.HERALDS),
        "It needs rates that are the same in every shot. Use direct sampling.",
    ),
    Conflict(
        Feature.RARE,
        (Feature.MEASURED, Feature.COHERENT),
        "It needs Pauli noise. Use direct sampling, or an exact sum.",
    ),
    Conflict(
        Feature.RARE,
        (Feature.EXCLUSIVE,),
        "It draws from Stim's error model, which only approximates them. To accept that, give "
        "the model in place of the circuit.",
    ),
    Conflict(
        Feature.RARE,
        (Feature.COUNT, Feature.FAILURES, Feature.POST_SELECTION),
        "Weighted samples give no count of shots or failures. Leave one of them out, and stop at "
        "a relative error, such as 0.1.",
    ),
    Conflict(
        Feature.RECORDED,
        (Feature.RARE,),
        "Those shots are already drawn. Leave one of them out.",
    ),
    Conflict(
        Feature.RECORDED,
        (Feature.ERASURE, Feature.GKP, Feature.MEASURED, Feature.COHERENT),
        "That noise needs more of a shot than its syndrome. Give Pauli noise or a circuit; "
        "`decode` takes erasures and priors.",
    ),
    Conflict(
        Feature.COUNT,
        (Feature.RULES, Feature.POST_SELECTION, Feature.MEASURED, Feature.COHERENT),
        "It finds ML's choice alone, without the posterior. Leave one of them out.",
    ),
    Conflict(
        Feature.POST_SELECTION,
        (Feature.COHERENT,),
        "A coherent recovery has no classes, and so no gap. Use the measured variant.",
    ),
    Conflict(
        Feature.FAILURES,
        (Feature.COHERENT,),
        "A coherent recovery has no failures to count. Stop at a relative error, such as 0.05.",
    ),
    # Nobody asks for the measures, so they are left out with a note where the rest are refused.
    Conflict(
        Feature.MEASURES,
        (Feature.MEASURED,),
        "They are not functions of the classes' probabilities there. The variant coherent has "
        "them for damping, and `recover` for small codes.",
    ),
    Conflict(
        Feature.MEASURES,
        (Feature.RECORDED,),
        "They need the true noise. Compare on the model alone to see those of the model.",
    ),
    Conflict(
        Feature.MEASURES,
        (Feature.COUNT,),
        "They need whole posteriors. Leave the estimator out to see them.",
    ),
)


def conflicts(features: Collection[Feature]) -> Iterator[tuple[Feature, Feature, str]]:
    """Yield each pair of the features that does not combine, with the reason."""
    for feature, others, reason in CONFLICTS:
        if feature in features:
            yield from ((feature, other, reason) for other in others if other in features)


def refuse_conflicts(features: Collection[Feature]) -> None:
    """Raise UnsupportedError unless every pair of the features combines."""
    for first, second, reason in conflicts(features):
        raise UnsupportedError(f"Cannot combine {first.words} with {second.words}. {reason}")
