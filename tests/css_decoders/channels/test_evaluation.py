from functools import partial

import numpy as np
import pytest
from support import dense_channels as naive

import css_decoders as cd
import lattices
from css_decoders.channels import encoded_noise, evaluation

DAMPING = cd.AmplitudeDamping(0.1)


def test_the_five_qubit_code_corrects_any_channel_on_one_qubit():
    projector = np.eye(32)
    for shift in range(4):
        x, z = np.roll([1, 0, 0, 1, 0], shift), np.roll([0, 1, 1, 0, 0], shift)
        projector += projector @ naive.pauli(naive.X, x) @ naive.pauli(naive.Z, z)
    isometry = np.linalg.eigh(projector)[1][:, -2:]
    report = cd.recover(isometry, cd.AmplitudeDamping([0, 0, 0.7, 0, 0]))
    assert max(result.failure_rate for result in report.recoveries.values()) < 1e-14
    assert report.information.coherent_information_bits == pytest.approx(1)
    assert set(report.skipped) == {"measured-optimal", "twirled-ml"}


@pytest.mark.parametrize("engine", ["blocks", "dense"])
@pytest.mark.parametrize(("gamma", "expected"), [(0, 0), (1, 0.75)])
def test_no_damping_and_full_damping(gamma, expected, engine):
    report = cd.recover(lattices.leung(), cd.AmplitudeDamping(gamma), engine=engine, structure=True)
    for result in report.recoveries.values():
        assert result.failure_rate == pytest.approx(expected, abs=1e-14)
    assert report.information.mutual_information_bits == pytest.approx(2 * gamma, abs=1e-14)


@pytest.mark.parametrize("engine", ["blocks", "dense"])
def test_a_state_that_the_student_rules_out_is_answered_by_a_guess(engine):
    # The phase flip leaves the code space, and bit flips never give its syndrome.
    teacher, student = cd.PhaseFlip([0.2, 0, 0, 0, 0, 0, 0]), cd.BitFlip(0.1)
    names = ["optimal", "measured-optimal", "twirled-ml"]
    report = cd.recover(
        lattices.steane(), teacher, student=student, recoveries=names, engine=engine
    )
    assert report.recoveries["optimal"].unreached_probability == pytest.approx(0.2)
    for result in report.recoveries.values():
        assert result.failure_rate == pytest.approx(0.2 * 0.75)


def test_results_do_not_depend_on_the_batches(monkeypatch):
    whole = cd.recover(lattices.steane(), DAMPING)
    operators = naive.choi(cd.recovery_operators(lattices.steane(), DAMPING, "twirled-ml"))
    monkeypatch.setattr(encoded_noise, "_BATCH_ENTRIES", 1500)
    for name, result in cd.recover(lattices.steane(), DAMPING).recoveries.items():
        assert result.failure_rate == pytest.approx(whole.recoveries[name].failure_rate, abs=1e-13)
    again = naive.choi(cd.recovery_operators(lattices.steane(), DAMPING, "twirled-ml"))
    assert np.allclose(again, operators)


def test_the_svd_falls_back_when_it_does_not_converge(monkeypatch):
    def diverge(*_, **__):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(np.linalg, "svd", diverge)
    result = cd.recover(lattices.leung(), DAMPING, recoveries=["sw"], engine="blocks")
    assert result.recoveries["sw"].failure_rate == pytest.approx(0.0125044889246, rel=1e-10)


def test_slow_quantities_run_only_when_asked_for():
    plan = partial(evaluation.plan, lattices.toric(3), DAMPING, student=None, structure=False)
    _, names, skipped = plan(recoveries=None, information=None, engine="auto")
    assert "petz" in names
    assert "GB" in skipped["optimal"]
    _, names, skipped = plan(recoveries=["sw"], information=True, engine="auto")
    assert (names, skipped) == (["sw", "information"], {})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cd.recover(lattices.rotated(5), DAMPING), r"25 qubits.* about [\d.]+ GB"),
        (lambda: cd.recover(lattices.planar(25), DAMPING), r"10\^\d+ GB"),
        (lambda: cd.recover(lattices.planar(3), DAMPING, engine="dense"), "GB"),
        (lambda: cd.recovery_operators(lattices.toric(3), DAMPING), "GB of memory as a dense"),
        (lambda: cd.encoding_isometry(lattices.planar(5)), "GB"),
        (lambda: cd.recover(lattices.leung(), cd.Rotation(0.1), engine="blocks"), "diagonal"),
        (lambda: cd.recover(np.eye(4)[:, :2], DAMPING, structure=True), "isometry"),
        (lambda: cd.recover(np.eye(4)[:, :2], DAMPING, recoveries=["twirled-ml"]), "isometry"),
    ],
)
def test_what_cannot_be_done_is_refused(call, message):
    with pytest.raises(cd.UnsupportedError, match=message):
        call()


@pytest.mark.parametrize(
    ("code", "options", "message"),
    [
        (np.ones((4, 2)), {}, "not an isometry"),
        (np.full((4, 2), np.nan), {}, "not an isometry"),
        (np.eye(3), {}, "shape"),
        ("leung", {}, "a code from lattices"),
        (lattices.leung(), {"recoveries": ["mwpm"]}, "no recovery 'mwpm'"),
        (lattices.leung(), {"engine": "trellis"}, "no engine"),
        (lattices.leung(), {"max_iterations": 0}, "positive integer"),
        (lattices.leung(), {"petz_rotation": np.inf}, "finite"),
        (lattices.leung(), {"student": 0.1}, "not a noise model"),
    ],
)
def test_bad_input_is_explained(code, options, message):
    with pytest.raises(ValueError, match=message):
        cd.recover(code, DAMPING, **options)
