import pickle
import subprocess
import sysconfig
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim

import css_decoders as cd
from css_decoders.decoding import sinter_decoder
from css_decoders.engines.trellis import TrellisEngine

CIRCUIT = "X_ERROR(0.3) 0 1\nM 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
SINTER = Path(sysconfig.get_path("scripts")) / "sinter"


def test_bits_are_packed_as_sinter_expects():
    model = stim.DetectorErrorModel("\n".join(f"error(0.3) D{i} L{10 - i}" for i in range(11)))
    syndromes, observables, _ = model.compile_sampler(seed=0).sample(20, bit_packed=True)
    compiled = cd.sinter_decoders()["ml"].compile_decoder_for_dem(dem=model)
    predictions = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=syndromes)
    np.testing.assert_array_equal(predictions, observables)


def test_workers_do_not_share_a_random_stream():
    sent = pickle.dumps(cd.sinter_decoders()["petz"])
    first, second = (
        pickle.loads(sent)
        .compile_decoder_for_dem(dem=stim.Circuit(CIRCUIT).detector_error_model())
        .decode_shots_bit_packed(bit_packed_detection_event_data=np.ones((200, 1), np.uint8))
        for _ in range(2)
    )
    assert (first != second).any()


def test_settings_are_checked_at_once_and_join_the_names():
    assert list(cd.sinter_decoders(engine="trellis")) == [
        "ml-trellis",
        "petz-trellis",
        "sw-trellis",
    ]
    with pytest.raises(ValueError, match="no engine named"):
        cd.sinter_decoders(engine="fast")


def test_sinter_collect_with_two_processes(tmp_path, monkeypatch):
    (tmp_path / "pair.stim").write_text(CIRCUIT)
    options = (
        "collect --processes 2 --decoders ml petz sw --max_shots 40000 --max_errors 40000 --quiet "
        "--custom_decoders_module_function css_decoders:sinter_decoders"
    )
    files = ["--circuits", tmp_path / "pair.stim", "--save_resume_filepath", tmp_path / "stats.csv"]
    monkeypatch.setenv("PYTHONPATH", str(Path(cd.__file__).parent.parent))
    subprocess.run([SINTER, *options.split(), *files], check=True, timeout=600)

    stats = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
    rates = {stat.decoder: stat.errors / stat.shots for stat in stats}
    # One flip is a coin toss. Otherwise the classes weigh 0.49 and 0.09.
    expected = {
        name: 0.21 + (0.49 * 0.09**alpha + 0.09 * 0.49**alpha) / (0.49**alpha + 0.09**alpha)
        for name, alpha in (("ml", 100), ("petz", 1), ("sw", 2))
    }
    # sinter takes no seed, so the bound is six standard deviations.
    assert rates == pytest.approx(expected, abs=6 * (0.25 / 40000) ** 0.5)


def test_doubts_are_said_once_and_never_raised(capsys, monkeypatch):
    monkeypatch.setattr(sinter_decoder, "_printed", set())
    weigh = TrellisEngine.weigh

    def doubtful(self, syndromes, rng):
        return replace(weigh(self, syndromes, rng), converged=np.zeros(len(syndromes), bool))

    monkeypatch.setattr(TrellisEngine, "weigh", doubtful)
    decoder = cd.sinter_decoders(engine="trellis")["ml-trellis"]
    compiled = decoder.compile_decoder_for_dem(
        dem=stim.DetectorErrorModel("error(0.1) D0 D1 D2 L0")
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for shots in (1, 20, 300):
            events = np.full((shots, 1), 7, np.uint8)
            assert compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events).all()
    assert capsys.readouterr().err.count("did not converge") == 1
