"""Both samplers against a state vector, and against each other."""

from collections import Counter

import mpmath
import networkx as nx
import numpy as np
import pytest
import scipy.linalg
import scipy.spatial
import scipy.stats
from support.state_vector import amplitudes_by_syndrome

import css_decoders as cd
import lattices
from css_decoders.coherent.majorana import MajoranaSampler
from css_decoders.coherent.measured import measure_rotation
from css_decoders.coherent.parts import flips_about, rotated_parts
from css_decoders.coherent.sampler import RotationSampler
from css_decoders.coherent.trellis import AmplitudeTrellis
from lattices import CSSCode, gf2


def shuffled(code, rng):
    order = rng.permutation(code.n)
    return CSSCode(*(rng.permutation(checks)[:, order] for checks in (code.hx, code.hz)))


def side_by_side(first, second):
    return CSSCode(*map(scipy.linalg.block_diag, (first.hx, first.hz), (second.hx, second.hz)))


def planar_graph_code(rng, points, boundaries, kept=0.75):
    """Some edges of a triangulation, two of them twice. Corners of its hull are the boundaries."""
    mesh = scipy.spatial.Delaunay(rng.random((points, 2)))
    graph = nx.Graph()
    for triangle in mesh.simplices:
        nx.add_cycle(graph, triangle)
    edges = [edge for edge in graph.edges if rng.random() < kept]
    edges += edges[:2]
    incidence = np.zeros((points, len(edges)), dtype=np.uint8)
    incidence[np.transpose(edges), np.arange(len(edges))] = 1
    rim = rng.permutation(np.unique(mesh.convex_hull))[:boundaries]
    return CSSCode(gf2.null_space(incidence), np.delete(incidence, rim, axis=0))


def sampler_of(code, noise):
    return RotationSampler(flips_about(code, noise.axis), noise)


def assert_equal_up_to_phase(found, expected, tolerance=1e-11):
    expected = expected / np.linalg.norm(expected, axis=1, keepdims=True)
    phases = (expected.conj() * found).sum(axis=1, keepdims=True)
    np.testing.assert_allclose(found, expected * phases / abs(phases), rtol=0, atol=tolerance)


def assert_drawn_from(syndromes, probabilities):
    """A χ² test that a right sampler fails once in 10⁵. Rare syndromes share one bin."""
    counts = Counter(map(bytes, syndromes))
    seen = np.array([counts[syndrome] for syndrome in probabilities])
    expected = len(syndromes) * np.array(list(probabilities.values()))
    assert seen.sum() == len(syndromes)
    common = expected >= 10
    bins = [[*each[common], each[~common].sum()] for each in (seen, expected)]
    statistic = sum((a - b) ** 2 / max(b, 5) for a, b in zip(*bins, strict=True))
    assert statistic < scipy.stats.chi2.isf(1e-5, len(bins[0]))


CODES = {
    "planar, with stabilisers of odd weight": (lattices.planar(3), "majorana"),
    "rotated, with parallel edges": (lattices.rotated(3, 5), "majorana"),
    "rotated, of even distance": (lattices.rotated(4), "majorana"),
    "Shor": (lattices.shor(), "majorana"),
    "two patches": (side_by_side(lattices.rotated(3), lattices.planar(2)), "majorana"),
    "Steane": (lattices.steane(), "amplitude-trellis"),
    "toric": (lattices.toric(3, 2), "amplitude-trellis"),
    "colour": (lattices.color_488(5), "amplitude-trellis"),
}


@pytest.mark.parametrize("axis", "XZ")
@pytest.mark.parametrize("name", CODES)
def test_shots_of_a_shuffled_code_match_the_state_vector(name, axis):
    rng = np.random.default_rng(1)
    code = shuffled(CODES[name][0], rng)
    noise = cd.Rotation(rng.uniform(-1.2, 1.2, code.n), axis=axis)
    assert {each.name for each in sampler_of(code, noise).samplers} == {CODES[name][1]}
    exact = amplitudes_by_syndrome(code, noise.angle, axis)
    shots = measure_rotation(code, noise, shots=20_001, seed=2)
    assert_drawn_from(shots.syndromes, {s: (abs(a) ** 2).sum() for s, a in exact.items()})
    expected = np.array([exact[bytes(syndrome)] for syndrome in shots.syndromes])
    assert_equal_up_to_phase(shots.amplitudes(), expected)


@pytest.mark.parametrize("seed", range(40))
def test_any_planar_graph_matches_the_state_vector(seed):
    """These have loose ends, cut vertices, several components and up to four boundaries."""
    rng = np.random.default_rng(seed)
    code = planar_graph_code(rng, points=8, boundaries=seed % 5, kept=0.4 + seed % 4 / 10)
    noise = cd.Rotation(rng.uniform(-1.5, 1.5, code.n) * (rng.random(code.n) < 0.95))
    assert all(each.name == "majorana" for each in sampler_of(code, noise).samplers)
    exact = amplitudes_by_syndrome(code, noise.angle)
    shots = measure_rotation(code, noise, shots=2000, seed=seed)
    assert_drawn_from(shots.syndromes, {s: (abs(a) ** 2).sum() for s, a in exact.items()})
    expected = np.array([exact[bytes(syndrome)] for syndrome in shots.syndromes])
    assert_equal_up_to_phase(shots.amplitudes(), expected)


@pytest.mark.parametrize("seed", range(8))
def test_the_two_samplers_agree_beyond_the_reach_of_a_state_vector(seed):
    rng = np.random.default_rng(seed)
    named = [
        lattices.planar(7),
        lattices.rotated(11),
        lattices.planar(9, 4),
        lattices.rotated(6, 13),
    ]
    code = named[seed] if seed < 4 else planar_graph_code(rng, 50, seed - 2, kept=0.85)
    noise = cd.Rotation(rng.uniform(0.1, 0.5, code.n))
    parts = rotated_parts(flips_about(code, "X"), noise)
    part = max(parts, key=lambda part: len(part.angles))
    trellis = AmplitudeTrellis(part)
    log_evidence = []
    for sampler in MajoranaSampler(part), trellis:
        syndromes, amplitudes = sampler.sample(rng, 50)
        weights, scales = trellis.weigh(syndromes)
        np.testing.assert_allclose(abs(amplitudes) ** 2, weights, rtol=1e-7, atol=1e-20)
        log_evidence.append(np.log(scales))
    assert scipy.stats.ks_2samp(*log_evidence).pvalue > 1e-5


@pytest.mark.parametrize("angle", [1e-3, 0.1])
def test_a_rare_class_keeps_its_digits(angle):
    """On a repetition code, w flips leave the odds tan(θ)^(2(d − 2w))."""
    code = lattices.repetition(25)
    shots = measure_rotation(code, cd.Rotation(angle), shots=40, seed=0)
    flips = np.bitwise_xor.accumulate(shots.syndromes, axis=1).sum(axis=1)
    with mpmath.workdps(50):
        expected = [float(mpmath.tan(angle) ** (2 * abs(25 - 2 * int(w)))) for w in flips]
    rare, likely = np.sort(abs(shots.amplitudes()) ** 2, axis=1).T
    np.testing.assert_allclose(rare / likely, expected, rtol=1e-8)


def test_the_matrix_stays_pure_at_every_angle():
    """Rounding in a long sweep would show as a NaN, or as a logical map that is not unitary."""
    code = lattices.rotated(41)
    for angle in [0, 1e-200, 1e-9, *np.linspace(0, np.pi / 2, 9)[1:]]:
        zero, one = measure_rotation(code, cd.Rotation(angle), shots=8, seed=0).amplitudes().T
        np.testing.assert_allclose(abs(zero) ** 2 + abs(one) ** 2, 1, rtol=1e-12)
        np.testing.assert_allclose((zero.conj() * one).real, 0, atol=1e-12)


@pytest.mark.parametrize("name", ["planar, with stabilisers of odd weight", "toric", "two patches"])
def test_a_spread_is_the_mixture_of_its_angles(name):
    rng = np.random.default_rng(3)
    code = shuffled(CODES[name][0], rng)
    centre, spread = rng.uniform(-1, 1, code.n), np.zeros(code.n)
    spread[:3] = 0.3, 0.5, 0.2
    mixture = Counter()
    for signs in np.ndindex(2, 2, 2):
        angles = centre + spread * np.resize(2 * np.array(signs) - 1, code.n)
        for syndrome, amplitudes in amplitudes_by_syndrome(code, angles).items():
            mixture[syndrome] = mixture[syndrome] + abs(amplitudes) ** 2 / 8
    sampler = sampler_of(code, cd.Rotation.discrete([centre - spread, centre + spread]))
    assert not sampler.pure

    syndromes = np.array([list(syndrome) for syndrome in mixture], dtype=np.uint8)
    posterior = sampler.weigh(syndromes)
    joint = np.exp(posterior.log_table(np.arange(code.k)) + posterior.log_evidence[:, None])
    np.testing.assert_allclose(joint, list(mixture.values()), rtol=0, atol=1e-14)

    shots = sampler.sample(rng, 20_000)
    assert_drawn_from(shots.syndromes, {s: p.sum() for s, p in mixture.items()})
    given_flips = sampler.posterior_of(shots)
    ml = sampler.weigh(shots.syndromes)
    gap = ml.expected_failure(np.inf, given_flips) - ml.expected_failure(np.inf)
    assert abs(gap.mean()) < 5 * gap.std() / np.sqrt(len(gap))


def test_a_syndrome_that_cannot_occur_has_no_weight():
    code = lattices.toric(2)
    syndromes = np.zeros((3, 8), dtype=np.uint8)
    syndromes[1, 0] = syndromes[2, 4:6] = 1
    posterior = sampler_of(code, cd.Rotation(0.3)).weigh(syndromes)
    assert posterior.possible.tolist() == [True, False, False]
    assert np.isneginf(posterior.log_evidence).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("code", "reason"),
    [(lattices.toric(16), "winds around"), (lattices.bb144(), "flips 3 checks")],
)
def test_a_wide_code_that_is_not_planar_is_refused(code, reason):
    with pytest.raises(cd.UnsupportedError, match=f"{reason}.*trellis needs.*twirled"):
        sampler_of(code, cd.Rotation(0.1))
