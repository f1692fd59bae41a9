import itertools

import numpy as np
import pytest
from scipy.stats import chisquare
from support.enumeration import joint_table

import css_decoders as cd
import lattices
from css_decoders.cli.main import main
from css_decoders.decoding.whole import WholeInference
from css_decoders.experiments.sources.pauli import CodeSource
from css_decoders.problems.phenomenological import with_rounds
from css_decoders.problems.problem import DecodingProblem

CASES = [
    (lattices.repetition(3), cd.BitFlip(0.1), 3, 0.07),
    (lattices.leung(), cd.Depolarizing(0.2), 2, 0.05),
    (lattices.leung(), cd.PauliNoise(0.02, 0.1, 0.3), 2, 0.6),
]


def simulated_table(code, noise, rounds, q):
    """Return p(detectors, class), by following the error and the outcomes round by round."""
    once = joint_table(DecodingProblem.from_code(code, noise))
    checks = len(code.hx) + len(code.hz)
    # The state: the detectors so far, the true syndrome, the last outcomes and the class.
    states = {(0, 0, 0, 0): 1.0}
    for time in range(rounds):
        rate, before, states = q * (time < rounds - 1), states, {}
        wrong = [
            (w, rate ** w.bit_count() * (1 - rate) ** (checks - w.bit_count()))
            for w in range(2**checks)
        ]
        steps = list(itertools.product(np.argwhere(once).tolist(), [w for w in wrong if w[1]]))
        for (seen, syndrome, last, logical), weight in before.items():
            for (flips, turn), (lie, chance) in steps:
                told = syndrome ^ flips ^ lie
                key = (
                    seen | (told ^ last) << time * checks,
                    syndrome ^ flips,
                    told,
                    logical ^ turn,
                )
                states[key] = states.get(key, 0) + weight * once[flips, turn] * chance
    table = np.zeros((2 ** (checks * rounds), once.shape[1]))
    for (seen, _, _, logical), weight in states.items():
        table[seen, logical] += weight
    return table


@pytest.mark.parametrize(("code", "noise", "rounds", "q"), CASES)
def test_posteriors_shots_and_rates_follow_a_simulation_of_the_rounds(code, noise, rounds, q):
    table = simulated_table(code, noise, rounds, q)
    problem = with_rounds(DecodingProblem.from_code(code, noise), rounds, q)
    syndromes = (np.arange(len(table))[:, None] >> np.arange(problem.num_checks) & 1).astype("u1")
    posterior = WholeInference(problem).posterior(syndromes, np.random.default_rng(0))
    expected = table / table.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(np.exp(posterior.log_table()), expected, atol=1e-12)

    shots = CodeSource(problem).sample(seed=3, shots=2**17)
    bits = np.hstack([shots.observables, shots.syndromes])
    counts = np.bincount(bits @ (1 << np.arange(bits.shape[1])), minlength=table.size)
    possible = table.ravel() > 0
    assert not counts[~possible].any()
    assert chisquare(counts[possible], table.ravel()[possible] * len(bits)).pvalue > 1e-4

    row = cd.compare(code, noise, rounds=rounds, measurement_error=q, exact=True).row("ml")
    assert row.value == pytest.approx(1 - table.max(axis=1).sum(), abs=1e-12)
    assert row.rounds == rounds


def test_the_local_cycles_flip_nothing():
    once = DecodingProblem.from_code(lattices.rotated(3), cd.Depolarizing(0.1))
    problem = with_rounds(once, 3, 0.1)
    assert problem.stabilisers.shape[0] == 3 * 8 + 2 * 18
    for effects in (problem.checks, problem.observables):
        assert not ((effects @ problem.stabilisers.T).toarray() % 2).any()


def test_one_round_is_code_capacity():
    point = (lattices.rotated(3), cd.Depolarizing(0.1))
    plain, once = cd.compare(*point), cd.compare(*point, rounds=1, measurement_error=0)
    assert [row.value for row in once.rows] == [row.value for row in plain.rows]


def test_perfect_rounds_compose_so_the_rate_per_round_is_that_of_one():
    point = (lattices.repetition(3), cd.BitFlip(0.1))
    row = cd.compare(*point, rounds=3, measurement_error=0, exact=True).row("ml")
    assert row.per_round == pytest.approx(0.028, abs=1e-12)


def test_matching_runs_on_the_same_shots_and_students_change_both_rates():
    decoders = ["ml", "mwpm", "mwpm-correlated"]
    results = cd.compare(
        lattices.rotated(3), cd.Depolarizing, p=0.03, rounds="d", student=[0.03], decoders=decoders
    )
    plain, correlated = (results.row(name, student_p=None) for name in decoders[1:])
    assert 0 < correlated.difference < plain.difference
    assert (
        results.row("ml", student_p=0.03).experiment == results.row("ml", student_p=None).experiment
    )


@pytest.mark.parametrize(
    "command",
    [
        "compare --distance 3 --p 0.05",
        "threshold --distance 3,5 --p 0.05:0.2:4",
        "phase-diagram --distance 3,5 --teacher 0.05,0.2 --student 0.1 --format json",
    ],
)
def test_commands_take_rounds(command, capsys):
    assert main(f"{command} --code repetition --rounds d --shots 200 --workers 1".split()) == 0
    assert "round" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("noise", "options", "message"),
    [
        (cd.BitFlip(0.1), {"measurement_error": 0.1}, "needs rounds"),
        (cd.BitFlip(0.1), {"rounds": 0}, "rounds is 0"),
        (cd.BitFlip(0.1), {"rounds": 2, "measurement_error": float("nan")}, "from 0 to 1"),
        (cd.BitFlip(0.1), {"rounds": 10**9}, "fewer rounds"),
        (cd.PauliNoise(0.1, 0, 0.2), {"rounds": 2}, "no one rate"),
    ],
)
def test_bad_rounds(noise, options, message):
    with pytest.raises(ValueError, match=message):
        cd.compare(lattices.repetition(3), noise, **options)
