"""Graphs that are planar only with their boundaries apart: cylinders, and planes with holes."""

import numpy as np
import pytest
import stim
from support.enumeration import sample_shots
from support.graphs import along, cylinder, graph_problem, random_rates, round_the_ring

import css_decoders as cd
from css_decoders.engines.free_fermion import guards
from css_decoders.engines.free_fermion.engine import FreeFermionEngine
from css_decoders.engines.free_fermion.plan import plan_for
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.trellis import TrellisEngine

RNG = np.random.default_rng(0)


def stability_ring(qubits, rounds, p):
    """Measure the checks of a ring again and again; their product is the observable."""
    ring = range(qubits)
    everyone = " ".join(map(str, ring))
    checks = " ".join(f"Z{q}*Z{(q + 1) % qubits}" for q in ring)
    measure = f"DEPOLARIZE1({p}) {everyone}\nMPP({p}) {checks}\n"
    compare = "".join(f"DETECTOR rec[{q - qubits}] rec[{q - 2 * qubits}]\n" for q in ring)
    product = " ".join(f"rec[{-1 - q}]" for q in ring)
    body = measure + (measure + compare) * (rounds - 1)
    return stim.Circuit(f"RX {everyone}\n{body}OBSERVABLE_INCLUDE(0) {product}")


def both_engines(problem, syndromes):
    return [
        kind(problem, EngineOptions()).weigh(syndromes, RNG).log_weights
        for kind in (FreeFermionEngine, TrellisEngine)
    ]


def test_stability_experiment():
    circuit = stability_ring(4, 4, 0.03)
    row, *_ = cd.compare(circuit, decoders=["ml"], engine="free-fermion", exact=True).rows
    assert row.value == pytest.approx(0.0125548841, abs=1e-10)


@pytest.mark.parametrize(("around", "rows"), [(3, 2), (4, 9), (12, 3)])
@pytest.mark.parametrize("observables", [[along], [round_the_ring], [along, round_the_ring]])
def test_cylinders_match_the_trellis(around, rows, observables):
    problem = cylinder(around, rows, observables, random_rates)
    ours, expected = both_engines(problem, sample_shots(problem, 11, seed=1)[0])
    top = expected.max(axis=1, keepdims=True)
    np.testing.assert_allclose(np.exp(ours - top), np.exp(expected - top), rtol=0, atol=1e-10)


@pytest.mark.parametrize("decimals", [False, True])
def test_the_rarer_class_of_a_cylinder_keeps_its_digits(decimals, monkeypatch):
    if decimals:
        monkeypatch.setattr(guards, "ROUTES", 1)
    problem = cylinder(4, 9, [along], lambda count: np.full(count, 1e-5))
    syndromes, _ = sample_shots(cylinder(4, 9, [along], lambda n: np.full(n, 0.02)), 4, seed=1)
    np.testing.assert_allclose(*both_engines(problem, syndromes), rtol=0, atol=1e-8)


@pytest.mark.parametrize(("around", "rows"), [(6, 60), (60, 4)])
def test_a_cylinder_is_swept_the_narrow_way(around, rows):
    plan = plan_for(cylinder(around, rows, [along], random_rates))
    assert plan.route(0).sweep.width <= 14


@pytest.mark.parametrize("told_apart", [True, False])
def test_a_plane_with_two_holes(told_apart):
    holes = [(2, 2), (6, 2)]
    places = [(x, y) for x in range(9) for y in range(5) if (x, y) not in holes]
    near = {hole: [p for p in places if np.abs(np.subtract(p, hole)).sum() == 1] for hole in holes}
    edges = [
        (p, q) for p in places for q in places if (q[0] - p[0], q[1] - p[1]) in [(0, 1), (1, 0)]
    ]
    edges += [(p, None) for p in places if p[0] == 0 or any(p in rim for rim in near.values())]
    into = [lambda p, q, rim=rim: q is None and p in rim for rim in near.values()]
    problem = graph_problem(edges, into if told_apart else into[:1], random_rates)
    assert plan_for(problem).graph.free_boundaries == 2
    ours, expected = both_engines(problem, sample_shots(problem, 11, seed=1)[0])
    np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-9)
