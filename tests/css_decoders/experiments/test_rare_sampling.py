"""Rare-event runs against exact sums, closed forms and direct sampling."""

import json
from functools import partial

import numpy as np
import pytest
import stim
from scipy.stats import binom

import css_decoders as cd
import lattices
from css_decoders.cli.main import main
from css_decoders.decoding.whole import WholeInference
from css_decoders.problems.problem import DecodingProblem
from css_decoders.rare import planning
from css_decoders.rare.splitting import SplittingSampler

run = partial(cd.compare, workers=1, progress=False)
rare = partial(run, sampling="rare", relative_error=0.1)
SMALL = "compare --code rotated --distance 5 --p 0.001 --decoders ml --workers 1"


def memory(rounds, p):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=3,
        rounds=rounds,
        after_clifford_depolarization=p,
        before_measure_flip_probability=p,
    )


@pytest.mark.parametrize(
    ("subject", "keywords"),
    [
        ((lattices.rotated(5), cd.BitFlip(1e-4)), {}),
        ((lattices.toric(4), cd.BitFlip(1e-3)), {}),
        ((lattices.planar(4), cd.BitFlip(np.geomspace(1e-5, 1e-2, 25))), {}),
        ((lattices.rotated(3), cd.IndependentXZ(1e-3, 1e-4)), {}),
        ((lattices.rotated(3), cd.Depolarizing(1e-4)), {}),
        ((lattices.steane(), cd.BitFlip(1e-5)), {}),
        ((lattices.repetition(5), cd.BitFlip(1e-3)), {"rounds": 3}),
        ((memory(1, 1e-4),), {}),
    ],
    ids=["plane", "torus", "uneven", "two parts", "correlated", "no graph", "rounds", "circuit"],
)
def test_every_quantity_matches_the_exact_sum(subject, keywords):
    found, exact = rare(*subject, **keywords), run(*subject, exact=True, **keywords)
    assert len(found.rows) >= 5
    for estimate in found.rows:
        row = exact.row(estimate.quantity)
        assert estimate.flags == ()
        assert estimate.stderr < 0.2 * row.value
        assert abs(estimate.value - row.value) <= 4 * estimate.stderr + 1e-9 * row.value


def test_a_long_repetition_code_matches_its_closed_form():
    row = rare(lattices.repetition(51), cd.BitFlip(0.01), decoders=["ml"]).row("ml")
    assert abs(row.value - binom.sf(25, 51, 0.01)) < 4 * row.stderr < 0.1 * row.value


def test_a_large_code_matches_an_independent_estimate():
    row = rare(lattices.rotated(25), cd.BitFlip(0.001), decoders=["ml"]).row("ml")
    assert row.value == pytest.approx(1.368e-25, rel=0.05, abs=0)


def test_it_agrees_with_direct_sampling_where_both_reach():
    subject = lattices.planar(7), cd.BitFlip(0.04)
    found, direct = (
        results.row("ml")
        for results in (rare(*subject, decoders=["ml"]), run(*subject, decoders=["ml"]))
    )
    assert abs(found.value - direct.value) < 4 * np.hypot(found.stderr, direct.stderr)


@pytest.mark.parametrize(("p", "method"), [(0.02, "pairs"), (0.04, "splitting")])
def test_the_graph_sampler_gives_way_before_its_weights_grow_a_heavy_tail(p, method):
    problem = DecodingProblem.from_code(lattices.planar(17), cd.BitFlip(p))
    assert planning.plan_sampler(WholeInference(problem)).name == method


def test_a_mismatched_student_is_sought_out_too():
    subject = lattices.repetition(3), cd.BitFlip(1e-4)
    keywords = {"decoders": ["ml"], "students": {"wary": cd.BitFlip([1e-9, 0.01, 0.01])}}
    found, exact = (
        [row for row in results.rows if row.quantity == "ml"]
        for results in (rare(*subject, **keywords), run(*subject, exact=True, **keywords))
    )
    assert exact[1].value > 1000 * exact[0].value
    for estimate, row in zip(found, exact, strict=True):
        assert abs(estimate.value - row.value) < 4 * estimate.stderr


def test_starved_chains_are_flagged_and_give_no_confident_number(monkeypatch):
    monkeypatch.setattr(planning, "SplittingSampler", partial(SplittingSampler, effort=0.01))
    results = rare(lattices.rotated(7), cd.Depolarizing(2e-4), decoders=["ml"])
    row = results.row("ml")
    assert "unmixed" in row.flags
    assert row.low is None
    assert "unmixed" in str(results)


def test_a_stored_run_resumes_and_is_never_pooled_with_direct_shots(tmp_path):
    subject, store = (lattices.rotated(5), cd.BitFlip(0.01)), tmp_path / "run.db"
    weighted = partial(run, *subject, decoders=["ml"], sampling="rare")
    weighted(shots=50_000, store=store)
    direct = run(*subject, decoders=["ml"], shots=5000, store=store).row("ml")
    resumed, fresh = weighted(shots=90_000, store=store).row("ml"), weighted(shots=90_000).row("ml")
    assert resumed.value == pytest.approx(fresh.value, rel=1e-12)
    stored = {row.shots: row.value for row in cd.read_rows(store) if row.quantity == "ml"}
    assert stored == pytest.approx({direct.shots: direct.value, fresh.shots: fresh.value})


def test_workers_change_nothing():
    one, two = (
        rare(lattices.rotated(5), cd.BitFlip(0.001), workers=workers).row("mwpm")
        for workers in (1, 2)
    )
    assert (one.shots, one.value) == (two.shots, pytest.approx(two.value, rel=1e-12))


def test_the_command_marks_its_rows_and_draws_them(capsys, tmp_path):
    line = "compare --code rotated --distance 3,5 --p 0.001,0.01 --sampling rare --format json"
    assert main([*line.split(), "--workers", "1", "--plot", str(tmp_path / "rare.svg")]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert {(row["sampling"], row["failures"]) for row in rows} == {("rare", None)}
    assert (tmp_path / "rare.svg").stat().st_size > 1000


def test_no_weighted_count_reaches_a_sinter_file(capsys, tmp_path):
    store = str(tmp_path / "run.db")
    assert main([*SMALL.split(), "--sampling", "rare", "--store", store]) == 0
    capsys.readouterr()
    status = main(["export", store, "--format", "sinter"])
    out, err = capsys.readouterr()
    assert "weighted samples" in err
    assert (status, len(out.splitlines())) == (0, 1)


def test_a_direct_run_that_sees_nothing_names_the_option(capsys):
    assert main(f"{SMALL} --shots 1000".split()) == 0
    assert "--sampling rare" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("noise", "keywords", "message"),
    [
        (cd.BitFlip(0.01), {"failures": 100}, "relative error"),
        (cd.Erasure(0.01), {}, "same in every shot"),
        (cd.BitFlip(1e-60), {}, "higher rate"),
        (cd.Depolarizing(0.01), {"engine": "monte-carlo"}, "same answer"),
    ],
)
def test_what_it_cannot_do_is_refused(noise, keywords, message):
    with pytest.raises(ValueError, match=message):
        run(lattices.rotated(5), noise, sampling="rare", **keywords)
