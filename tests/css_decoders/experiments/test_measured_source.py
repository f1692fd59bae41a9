"""The measured variant of a rotation, through the whole pipeline."""

import pickle

import numpy as np
import pytest

import css_decoders as cd
import lattices
from css_decoders.experiments.sources.rotations import MeasuredSource
from css_decoders.noise.family import NoiseFamily

# Code, distance and angle; then measured ml, measured twirled-ml and twirled ml. These are sums
# over every syndrome and class that were computed without this package.
REFERENCE = [
    ("rotated", 3, 0.1, 0.004703261789291, 0.004703261789291, 0.001719708808957),
    ("rotated", 3, 0.3, 0.158646296559, 0.2260227791869, 0.09632178297944),
    ("rotated", 3, 0.5, 0.2192199833003, 0.5543671339293, 0.355700291944),
    ("rotated", 5, 0.1, 0.001102787346454, 0.001116780099005, 0.0002687142681),
    ("rotated", 5, 0.3, 0.1258545643073, 0.246922486717, 0.09319454836637),
    ("rotated", 5, 0.5, 0.1961311753571, 0.4765706676583, 0.4151011216808),
    ("rotated", 7, 0.1, 0.0002184942652492, 0.000237068704596, 4.11742515925e-05),
    ("rotated", 7, 0.3, 0.1006521695174, 0.2273371666442, 0.08791821183836),
    ("rotated", 7, 0.5, 0.1805894823915, 0.4842371049337, 0.4488608298599),
    ("planar", 3, 0.1, 0.002011847193335, 0.002039098745469, 0.002000074729987),
    ("planar", 3, 0.3, 0.09797502105048, 0.1196587043292, 0.1086878041594),
    ("planar", 3, 0.5, 0.2495276711728, 0.4180051068181, 0.3760503149847),
]


def compared(code, noise, variants=("measured",), **options):
    options = {"decoders": ["ml"], "workers": 1, "progress": False} | options
    results = cd.compare(code, noise, variants=variants, **options)
    return {(row.variant, row.quantity): row for row in results.rows}, results.notes


@pytest.mark.parametrize("case", [case for case in REFERENCE if case[1] <= 5], ids=str)
def test_exact_sums_match_the_reference(case):
    family, distance, angle, *expected = case
    code = lattices.build(family, distance)
    rows, _ = compared(code, cd.Rotation(angle), ["twirled", "measured"], exact=True)
    keys = ("measured", "ml"), ("measured", "twirled-ml"), ("twirled", "ml")
    np.testing.assert_allclose([rows[key].value for key in keys], expected, rtol=1e-11)


@pytest.mark.parametrize("case", [case for case in REFERENCE if case[2] > 0.1], ids=str)
def test_sampled_rates_match_the_reference(case):
    family, distance, angle, *expected, _ = case
    rows, _ = compared(lattices.build(family, distance), cd.Rotation(angle), shots=20_000)
    for name, value in zip(("ml", "twirled-ml"), expected, strict=True):
        row = rows["measured", name]
        assert abs(row.value - value) < 4.5 * row.stderr < 0.1 * value
        assert not row.flags


@pytest.mark.parametrize(
    "noise",
    [cd.Rotation(0.3), cd.Rotation.gaussian(0.3, 0.2), cd.Rotation.gaussian(0.2, 0.1, axis="Z")],
    ids=repr,
)
def test_twirled_ml_matches_the_dense_channel(noise):
    code = lattices.rotated(3)
    dense = cd.recover(code, noise, recoveries=["twirled-ml"], information=False)
    expected = dense.recoveries["twirled-ml"].failure_rate
    exact, _ = compared(code, noise, exact=True)
    assert exact["measured", "twirled-ml"].value == pytest.approx(expected, abs=1e-12)
    for key, row in compared(code, noise, shots=20_000)[0].items():
        assert abs(row.value - exact[key].value) < 4.5 * row.stderr


def test_no_rule_sees_the_flips_of_a_spread():
    """Knowing them, ML would never fail at this angle."""
    noise = cd.Rotation.gaussian(1e-4, 0.35)
    narrow, _ = compared(lattices.rotated(3), noise, shots=1000)
    assert narrow["measured", "ml"].value > 0.1

    wide, notes = compared(lattices.rotated(13), noise, decoders=["ml", "petz", "mwpm"], shots=1000)
    assert set(wide) == {("measured", "twirled-ml"), ("measured", "mwpm")}
    assert all(row.value > 0.08 for row in wide.values())
    assert any("ml" in note and "out of reach" in note for note in notes)


def test_a_spread_about_zero_has_ml_at_any_size():
    noise = cd.Rotation.gaussian(0, 0.35)
    rows, _ = compared(lattices.rotated(13), noise, ["twirled", "measured"], shots=500)
    assert rows["measured", "ml"].value == rows["twirled", "ml"].value


def test_undoing_the_wrong_angle_leaves_the_difference():
    noise = NoiseFamily("rotation", distribution="fixed", undo_angle=0.2)
    rows, _ = compared(lattices.rotated(3), noise, p=[0.5], exact=True)
    assert rows["undone-and-measured", "ml"].value == pytest.approx(REFERENCE[1][3], rel=1e-10)
    assert rows["measured", "ml"].value == pytest.approx(REFERENCE[2][3], rel=1e-10)


@pytest.mark.parametrize("angle", [0, np.pi / 2])
def test_a_pauli_on_every_qubit_never_fails(angle):
    decoders = ["ml", "petz", "mwpm"]
    rows, _ = compared(lattices.planar(7), cd.Rotation(angle), decoders=decoders, shots=64)
    assert len(rows) == 4
    assert all(row.value < 1e-30 for row in rows.values())


def test_rare_event_sampling_is_refused():
    with pytest.raises(cd.UnsupportedError):
        compared(lattices.rotated(5), cd.Rotation(0.05), sampling="rare")


def test_a_source_is_known_by_its_angles_and_survives_pickling():
    code, signs = lattices.rotated(3), np.resize([1, -1], 9)
    source, other = (MeasuredSource(code, cd.Rotation(a)) for a in (0.3, 0.3 * signs))
    assert source.twirled == other.twirled
    assert source != other
    copy = pickle.loads(pickle.dumps(source))
    first, second = (each.sample(seed=1, shots=64).syndromes for each in (source, copy))
    np.testing.assert_array_equal(first, second)
