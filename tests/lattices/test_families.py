from itertools import combinations

import numpy as np
import pytest

import lattices
from lattices.registry import FAMILIES, estimated_qubits

HAMMING = lattices.steane().hx


def least_weight(checks, logicals):
    """The least weight of an undetected error that flips a logical, by meeting in the middle."""
    columns = [
        (sum(1 << int(i) for i in np.flatnonzero(c)), sum(1 << int(i) for i in np.flatnonzero(o)))
        for c, o in zip(checks.T, logicals.T, strict=True)
    ]
    seen = {0: (0, 0)}
    for half in range(1, len(columns) + 1):
        found = []
        for chosen in combinations(columns, half):
            syndrome = flips = 0
            for column in chosen:
                syndrome, flips = syndrome ^ column[0], flips ^ column[1]
            other_flips, other_weight = seen.setdefault(syndrome, (flips, half))
            if other_flips != flips:
                found.append(half + other_weight)
        if found:
            return min(found)
    return None


@pytest.mark.parametrize(
    ("name", "distance", "n", "k", "x_distance", "z_distance"),
    [
        ("repetition", 5, 5, 1, 5, 1),
        ("planar", 1, 1, 1, 1, 1),
        ("planar", 4, 25, 1, 4, 4),
        ("planar", "3x5", 23, 1, 3, 5),
        ("rotated", 4, 16, 1, 4, 4),
        ("rotated", 5, 25, 1, 5, 5),
        ("rotated", "5x2", 10, 1, 5, 2),
        ("rotated", "1x3", 3, 1, 1, 3),
        ("toric", 2, 8, 2, 2, 2),
        ("toric", 4, 32, 2, 4, 4),
        ("toric", "3x4", 24, 2, 3, 3),
        ("toric-triangular", 2, 12, 2, 4, 2),
        ("toric-triangular", 3, 27, 2, 6, 3),
        ("toric-honeycomb", 3, 27, 2, 3, 6),
        ("toric-3d", 2, 24, 3, 2, 4),
        ("color", 3, 7, 1, 3, 3),
        ("color", 5, 19, 1, 5, 5),
        ("color", 7, 37, 1, 7, 7),
        ("color-488", 3, 7, 1, 3, 3),
        ("color-488", 5, 17, 1, 5, 5),
        ("color-488", 7, 31, 1, 7, 7),
        ("steane", None, 7, 1, 3, 3),
        ("shor", None, 9, 1, 3, 3),
        ("leung", None, 4, 1, 2, 2),
        ("bb72", None, 72, 12, 6, 6),
    ],
)
def test_parameters_and_true_distances(name, distance, n, k, x_distance, z_distance):
    code = lattices.build(name, distance)
    assert (code.n, code.k) == (n, k)
    assert least_weight(code.hz, code.lz) == x_distance
    assert least_weight(code.hx, code.lx) == z_distance
    assert code.distance == (x_distance if name == "repetition" else min(x_distance, z_distance))


@pytest.mark.parametrize("name", FAMILIES)
def test_a_code_knows_its_name_and_has_distinct_coordinates(name):
    code = lattices.build(name, 5 if FAMILIES[name].distances else None)
    assert code.name == name
    if code.coordinates is not None:
        assert len(np.unique(code.coordinates, axis=0)) == code.n


@pytest.mark.parametrize(
    ("code", "x_weights", "z_weights"),
    [
        (lattices.toric_triangular(4), {6}, {3}),
        (lattices.toric_honeycomb(4), {3}, {6}),
        (lattices.toric_3d(3), {4}, {6}),
        (lattices.color(9), {4, 6}, {4, 6}),
        (lattices.color_488(9), {4, 8}, {4, 8}),
        (lattices.shor(), {6}, {2}),
        (lattices.leung(), {4}, {2}),
        (lattices.bb144(), {6}, {6}),
    ],
)
def test_check_weights(code, x_weights, z_weights):
    assert set(code.hx.sum(axis=1)) == x_weights
    assert set(code.hz.sum(axis=1)) == z_weights


def test_planar_qubit_order():
    code = lattices.planar(3)
    assert np.flatnonzero(code.lz).tolist() == [0, 1, 2]
    supports = [np.flatnonzero(check).tolist() for check in code.hz[:3]]
    assert supports == [[0, 3, 5], [1, 3, 4, 6], [2, 4, 7]]


def test_products():
    assert (lattices.bb144().n, lattices.bb144().k) == (144, 12)
    code = lattices.hypergraph_product(HAMMING)
    assert (code.n, code.k, least_weight(code.hz, code.lz)) == (58, 16, 3)
    mixed = lattices.hypergraph_product(HAMMING, lattices.repetition(4).hz_sparse)
    assert (mixed.n, mixed.k) == (37, 4)
    torus = lattices.bivariate_bicycle(4, 4, [(0, 0), (1, 0)], [(0, 0), (0, -1)])
    assert (torus.n, torus.k, least_weight(torus.hz, torus.lz)) == (32, 2, 4)


@pytest.mark.parametrize(
    ("name", "distance", "message"),
    [
        ("planer", 3, "Did you mean planar"),
        ("planar", None, "Give a distance"),
        ("planar", 0, "whole number from 1"),
        ("planar", -3, "whole number from 1"),
        ("planar", 2.5, "whole number"),
        ("planar", "3x", "as in 5x7"),
        ("planar", 10**9, "limit is"),
        ("toric", 1, "from 2"),
        ("toric-3d", 1000, "limit is"),
        ("color", 4, "odd number"),
        ("color", "3x5", "not rectangular"),
        ("steane", 5, "has distance 3"),
    ],
)
def test_bad_requests(name, distance, message):
    with pytest.raises(ValueError, match=message):
        lattices.build(name, distance)


def test_a_polynomial_must_list_exponents():
    with pytest.raises(ValueError, match="whole exponents"):
        lattices.bivariate_bicycle(6, 6, "x^3 + y", [(0, 1)])


@pytest.mark.parametrize("name", [name for name, family in FAMILIES.items() if family.distances])
def test_the_size_of_a_code_is_known_before_it_is_built(name):
    d = 5 if name == "toric-3d" else 25
    assert estimated_qubits(name, d) == pytest.approx(lattices.build(name, d).n, rel=0.08)
