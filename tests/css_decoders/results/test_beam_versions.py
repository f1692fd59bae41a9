"""Rows from several versions of the beam, in every format, fit and figure."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
import stim

import css_decoders as cd
import lattices
from css_decoders.cli.main import main
from css_decoders.results.beam_versions import newest
from css_decoders.results.rows import SUSPECT, SUSPECT_DIFFERENCE, Row
from css_decoders.results.storage.store import Store

PROMISES = Path(__file__).parents[2] / "promises"
FORMATS = ["store", "csv", "json", "sinter"]
# The settings of each release. The older runs have more shots, which must not decide.
RUNS = {"beam-1": ({}, 3000), "beam-2": ({"beam": 2}, 2000), "beam-3": ({"beam": 3}, 1000)}
CODES = [lattices.repetition(3), lattices.repetition(5)]

compare = partial(cd.compare, workers=1, progress=False)


def add_as_version(target, settings, run):
    """Add a run to a store, as a release with these settings would have written it."""
    scratch = target.with_suffix(".scratch")
    run(store=scratch)
    with Store(scratch) as new, Store(target, create=True) as old:
        for identity, tally in new.totals():
            if "beam" in identity.settings:
                own = {k: v for k, v in identity.settings.items() if k not in ("beam", "windows")}
                identity = replace(identity, settings=own | settings)
            old.add([(identity, tally)], versions="{}", seed=0, first_shot=0)
    scratch.unlink()
    return target


def sweep(shots, p=(0.18, 0.2), **options):
    options = {"decoders": ["ml", "mwpm"], "engine": "beam", "shots": shots} | options
    return partial(compare, CODES, cd.BitFlip, p=p, **options)


def exported(store, form, folder):
    if form == "store":
        return store
    path = folder / f"export.{form}"
    assert main(["export", str(store), "--format", form, "--out", str(path)]) == 0
    return path


def words_in(figure):
    texts = [*figure.texts, *(text for axes in figure.axes for text in axes.texts)]
    return " ".join(" ".join(text.get_text() for text in texts).split())


@pytest.fixture(scope="module")
def three_versions(tmp_path_factory):
    path = tmp_path_factory.mktemp("versions") / "run.db"
    for settings, shots in RUNS.values():
        add_as_version(path, settings, sweep(shots))
    return path


@pytest.fixture(scope="module")
def suspect(tmp_path_factory):
    return add_as_version(tmp_path_factory.mktemp("suspect") / "run.db", {"beam": 2}, sweep(2000))


@pytest.mark.parametrize("form", FORMATS)
def test_each_row_says_its_version_and_only_one_is_flagged(form, three_versions, tmp_path):
    rows = cd.read_rows(exported(three_versions, form, tmp_path))
    for quantity, flag in (("ml", SUSPECT), ("mwpm", SUSPECT_DIFFERENCE)):
        own = [row for row in rows if (row.quantity, row.distance, row.p) == (quantity, 3, 0.2)]
        assert [(row.engine_version, row.shots, row.flags) for row in own] == [
            ("beam-1", 3000, ()),
            ("beam-2", 2000, (flag,)),
            ("beam-3", 1000, ()),
        ]


@pytest.mark.parametrize("options", [[], ["--verbose"]])
def test_tables_name_the_versions(options, three_versions, capsys):
    assert main(["export", str(three_versions), "--format", "table", *options]) == 0
    text = capsys.readouterr().out
    lines = [line for line in text.splitlines() if "±" in line and "beam-" in line]
    for version in RUNS:
        own = [line for line in lines if version in line]
        assert len(own) == len(lines) / 3 >= 4
        assert {"suspect" in line for line in own} == {version == "beam-2"}
    assert "take the newer" in " ".join(text.split())


@pytest.mark.parametrize("form", FORMATS)
def test_a_fit_and_its_figure_take_the_newest_and_say_so(form, three_versions, tmp_path):
    path = exported(three_versions, form, tmp_path)
    results, alone = cd.fit(path), cd.fit(path, where="engine_version=beam-3")
    assert {row.shots for row in results.rows} == {1000}
    assert (results.fits, results.suppression) == (alone.fits, alone.suppression)
    assert len(results.suppression) == 4
    (note,) = results.notes
    assert "from beam-1, beam-2, were repeated" in note
    assert note in words_in(cd.plot(results))
    assert "suspect" not in str(results)


def test_a_figure_of_rows_that_were_not_fitted_takes_the_newest(three_versions):
    rows = tuple(cd.read_rows(three_versions))
    words = words_in(cd.plot(replace(sweep(10)(), rows=rows)))
    assert "take the newer" in words
    assert "suspect" not in words


def test_repeating_a_run_of_an_earlier_release_replaces_its_rows(tmp_path):
    store = shutil.copy(PROMISES / "0.2.0" / "runs.store", tmp_path)
    run = "compare --code rotated --distance 3 --p 0.05 --rounds 3 --engine beam --decoders ml"
    assert main([*run.split(), "--shots", "200", "--store", store]) == 0
    for form in FORMATS:
        rows = [
            row for row in cd.read_rows(exported(store, form, tmp_path)) if row.engine == "beam"
        ]
        assert {row.shots for row in rows} == {200, 500}
        assert {row.shots for row in newest(rows)} == {200}


def test_a_curve_that_still_mixes_versions_says_so(tmp_path):
    store = add_as_version(tmp_path / "run.db", {}, sweep(500))
    add_as_version(store, {"beam": 3}, sweep(200, p=[0.2], estimator="count"))
    for form in FORMATS:
        results = cd.fit(exported(store, form, tmp_path), where="decoder=ml")
        assert {(row.p, row.shots) for row in results.rows} == {(0.18, 500), (0.2, 200)}
        assert any("mix versions of the beam (beam-1, beam-3)" in n for n in results.notes)


@pytest.mark.parametrize(
    ("old", "new", "replaced"),
    [
        ({"engine_version": "beam-2+windows-1"}, {"engine_version": "beam-3"}, True),
        ({"engine_version": "beam-3+windows-2"}, {"engine_version": "beam-3+windows-3"}, True),
        ({"engine_version": "beam-9"}, {"engine_version": "beam-10"}, True),
        ({"engine_version": "beam-3"}, {"engine_version": "beam-3+windows-2"}, False),
        ({"engine_version": ""}, {}, False),
        ({"experiment": "a" * 16}, {"experiment": "b" * 16}, False),
        ({}, {"metadata": {"beam_width": 8}}, False),
        ({}, {"rounds": 5}, False),
    ],
)
def test_only_a_later_version_of_the_same_row_replaces_it(old, new, replaced):
    old, new = (
        Row(quantity="ml", value=0.1, stderr=0.01, **{"engine_version": version} | fields)
        for version, fields in (("beam-2", old), ("beam-3", new))
    )
    assert newest([old, new]) == [old] * (not replaced) + [new]


@pytest.mark.parametrize("form", FORMATS)
def test_suspect_rows_are_fitted_as_before_and_the_flag_follows(form, suspect, tmp_path):
    results = cd.fit(exported(suspect, form, tmp_path), where="decoder=ml")
    plain = cd.fit([replace(row, flags=()) for row in results.rows])
    assert [each.factor for each in results.suppression] == [e.factor for e in plain.suppression]
    assert {each.flags for each in (*results.fits, *results.suppression)} == {(SUSPECT,)}
    assert "left out" not in results.fits[0].note
    assert "approximate, suspect" in results.table()
    assert "Repeat the run" in str(results)
    for figure in ("summary", "curves", "suppression", "comparison"):
        assert "Some rows are suspect. Repeat the run" in words_in(cd.plot(results, figure=figure))
    assert "ringed: suspect" in words_in(cd.plot(results, figure="curves"))


def test_the_flag_reaches_the_error_per_round_and_its_factor():
    rows = [
        Row(quantity="ml", distance=d, rounds=r, value=rate, stderr=rate / 100, flags=(SUSPECT,))
        for d, epsilon in ((3, 0.01), (5, 0.0025))
        for r in (2, 5, 9)
        for rate in [(1 - (1 - 2 * epsilon) ** r) / 2]
    ]
    results = cd.fit(rows)
    assert [each.per_round for each in results.decays] == pytest.approx([0.01, 0.0025])
    assert results.suppression[0].factor == pytest.approx(4)
    assert {each.flags for each in (*results.decays, *results.suppression)} == {(SUSPECT,)}


MEMORY = stim.Circuit.generated(
    "repetition_code:memory", distance=3, rounds=2, after_clifford_depolarization=0.05
)
ONE_CODE = partial(compare, CODES[0], cd.BitFlip(0.1), decoders=["ml", "mwpm"], shots=200)
KINDS = {
    "students and gaps": partial(ONE_CODE, students={"timid": cd.BitFlip(0.01)}, post_select=[1]),
    "rare": partial(ONE_CODE, sampling="rare"),
    "budget": partial(cd.budget, MEMORY, shots=500, workers=1, progress=False),
    "recorded": partial(
        compare,
        MEMORY,
        decoders=["ml", "mwpm"],
        recorded=MEMORY.compile_detector_sampler(seed=0).sample(200, separate_observables=True),
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_row_that_rests_on_that_beam_is_flagged(kind, tmp_path):
    store = add_as_version(tmp_path / "run.db", {"beam": 2}, partial(KINDS[kind], engine="beam"))
    rows = cd.read_rows(store)
    assert len(rows) > 1
    for row in rows:
        only_paired = row.quantity == "mwpm" and kind != "rare"
        assert row.flags[-1] == (SUSPECT_DIFFERENCE if only_paired else SUSPECT)


def test_exact_engines_and_lone_baselines_are_not_flagged(tmp_path):
    store = add_as_version(tmp_path / "run.db", {"beam": 2}, partial(ONE_CODE, engine="trellis"))
    add_as_version(store, {"beam": 2}, partial(ONE_CODE, engine="beam", decoders=["mwpm"]))
    for row in cd.read_rows(store):
        assert not row.engine_version
        assert not {SUSPECT, SUSPECT_DIFFERENCE} & {*row.flags}


def test_windows_are_flagged_whatever_their_engine_is_called(suspect):
    with Store(suspect) as store:
        identity, tally = store.totals()[0]
    labels = identity.labels | {"engine": "none"}
    row = replace(identity, labels=labels, teacher_engine="none", settings={"windows": 1}).row(
        tally
    )
    assert (row.engine_version, row.flags) == ("beam-2+windows-1", (SUSPECT,))


@pytest.mark.parametrize("name", ["export.csv", "export.sinter"])
@pytest.mark.parametrize(("release", "version"), [("0.2.0", "beam-1"), ("0.3.0", "beam-2")])
def test_exports_of_earlier_releases_get_their_version_when_read(release, version, name):
    rows = cd.read_rows(PROMISES / release / name)
    assert {(row.engine == "beam", row.engine_version, SUSPECT in row.flags) for row in rows} == {
        (True, version, release == "0.3.0"),
        (False, "", False),
    }
