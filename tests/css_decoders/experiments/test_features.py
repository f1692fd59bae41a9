"""Every pair of features gives a result, or the refusal that the manual's table promises."""

import inspect
import warnings
from itertools import combinations

import numpy as np
import pytest
import stim

import css_decoders as cd
import lattices
from css_decoders.experiments.features import NOISE_KINDS, Feature, conflicts

CODE = lattices.repetition(3)
MEASURE = (
    "M 0 1 2\nDETECTOR rec[-3] rec[-2]\nDETECTOR rec[-2] rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]"
)
NOISES = {
    None: cd.BitFlip,
    Feature.ERASURE: cd.Erasure,
    Feature.GKP: cd.GKP,
    Feature.MEASURED: cd.Rotation,
    Feature.COHERENT: cd.AmplitudeDamping,
}
CIRCUITS = {
    Feature.HERALDS: "X_ERROR({p}) 0 1 2\nHERALDED_ERASE({p}) 0\nDETECTOR rec[-1]\n",
    Feature.EXCLUSIVE: "X_ERROR({p}) 0 1 2\nE({p}) X0\nELSE_CORRELATED_ERROR({p}) X1\n",
}
KEYWORDS = {
    Feature.MEASURED: {"variants": ["measured"]},
    Feature.COHERENT: {"variants": ["coherent"], "decoders": ["petz"]},
    Feature.ROUNDS: {"rounds": 2, "measurement_error": 0.1},
    Feature.EXACT: {"exact": True},
    Feature.RARE: {"sampling": "rare"},
    Feature.COUNT: {"estimator": "count"},
    Feature.SHOTS: {"shots": 100},
    Feature.FAILURES: {"failures": 2},
    Feature.RULES: {"decoders": ["ml", "petz", "mwpm"]},
    Feature.POST_SELECTION: {"post_select": [0]},
    Feature.STUDENTS: {"student": [0.2]},
}
PAIRS = [pair for pair in combinations(Feature, 2) if not set(pair) <= NOISE_KINDS]


def run(*features):
    keywords = {"decoders": ["ml", "mwpm"], "p": 0.3, "workers": 1, "progress": False}
    for feature in features:
        keywords |= KEYWORDS.get(feature, {})
    if not {Feature.EXACT, Feature.FAILURES} & {*features}:
        keywords["shots"] = 100
    kind = next((feature for feature in features if feature in NOISE_KINDS), None)
    checks, observables = 2 * keywords.get("rounds", 1), 2
    if kind in CIRCUITS:
        subject = [lambda _, p: stim.Circuit(CIRCUITS[kind].format(p=p) + MEASURE)]
        keywords |= {"distance": 3, "measurement_error": None}
        checks, observables = subject[0](3, 0.1).num_detectors, 1
    else:
        subject = [CODE, NOISES[kind]]
    if Feature.RECORDED in features:
        keywords["recorded"] = np.eye(checks, dtype=bool), np.eye(checks, observables, dtype=bool)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return cd.compare(*subject, **keywords)


@pytest.mark.parametrize("pair", PAIRS, ids=lambda pair: "+".join(each.name for each in pair))
def test_a_pair_gives_a_result_or_a_refusal_with_a_remedy(pair):
    reason = next((reason for *_, reason in conflicts(pair)), None)
    if reason and Feature.MEASURES not in pair:
        with pytest.raises(cd.UnsupportedError, match="Cannot combine") as refusal:
            run(*pair)
        assert str(refusal.value).endswith(reason)
        assert ". " in reason
        return
    results = run(*pair)
    assert str(results)
    assert all(0 <= row.value <= 2 for row in results.rows)
    assert any(row.kind == "rule" for row in results.rows)
    if Feature.MEASURES in pair:
        has_measures = any(row.kind == "measure" for row in results.rows)
        assert has_measures == (reason is None)
        assert has_measures or any(note.endswith(reason) for note in results.notes)
    if Feature.STUDENTS in pair:
        assert any(row.student_p == 0.2 for row in results.rows)
    if Feature.POST_SELECTION in pair:
        assert any(row.kind == "post-selected" for row in results.rows)


def test_threshold_takes_every_option_of_compare_but_recorded_shots():
    compare, threshold = ({*inspect.signature(f).parameters} for f in (cd.compare, cd.threshold))
    assert compare - threshold == {"code", "recorded"}


@pytest.mark.parametrize(
    "keywords",
    [
        {"sampling": "rare", "shots": 50_000},
        {"exact": True},
        {"exact": True, "p": None},
        {"estimator": "count", "shots": 50_000},
        {"student": [0.2], "post_select": [0.1]},
    ],
    ids=str,
)
def test_threshold_finds_the_crossing_with_any_of_them(keywords):
    codes = [lattices.rotated(d) for d in (3, 5)]
    usual = {"p": [0.07, 0.09, 0.11, 0.13], "decoders": ["ml"], "engine": "trellis", "workers": 1}
    results = cd.threshold(codes, cd.BitFlip, **usual | keywords)
    assert results.fit("ml", student_p=None).threshold == pytest.approx(0.095, abs=0.02)


@pytest.mark.parametrize("keywords", [{"exact": True}, {"estimator": "count"}], ids=str)
def test_a_phase_diagram_takes_them_too(keywords):
    codes = [lattices.rotated(d) for d in (3, 5)]
    grid = {"teacher": [0.05, 0.15], "student": [0.02, 0.3], "refinements": 0, "engine": "trellis"}
    diagram = cd.phase_diagram(codes, cd.BitFlip, workers=1, **grid | keywords)
    assert {row.estimator for row in diagram.rows} == {keywords.get("estimator", "exact")}
    assert "ml" in str(diagram)
