import io
import os
from pathlib import Path

import numpy as np
import pytest
import stim

from css_decoders.problems.shot_files import ShotWriter, read_shots, shots_per_piece

FORMATS = ["01", "b8", "r8", "ptb64", "hits", "dets"]


class Pipe(io.BytesIO):
    def seekable(self):
        return False


def read(data, form, detectors, observables=0):
    stream = io.BufferedReader(Pipe(data))
    return list(read_shots(stream, form, detectors=detectors, observables=observables, shots=128))


def stim_bytes(tmp_path, bits, form, **counts):
    stim.write_shot_data_file(data=bits, path=tmp_path / "shots", format=form, **counts)
    return (tmp_path / "shots").read_bytes()


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(("width", "density"), [(9, 0.5), (255, 0.001), (600, 0.002)])
def test_pieces_join_up_to_what_stim_wrote(tmp_path, form, width, density):
    bits = np.random.default_rng(width).random((320, width)) < density
    data = stim_bytes(tmp_path, bits, form, num_detectors=width - 2, num_observables=2)
    pieces = read(data, form, width - 2, 2)
    assert [len(piece) for piece in pieces] == [128, 128, 64]
    np.testing.assert_array_equal(np.vstack(pieces), bits)


@pytest.mark.parametrize("form", FORMATS)
def test_pieces_are_written_as_stim_writes_the_whole(tmp_path, form):
    bits = np.random.default_rng(0).random((192, 70)) < 0.3
    writer = ShotWriter(stream := io.BytesIO(), form)
    for piece in np.split(bits.astype(np.uint8), [24, 80]):
        writer.write(piece)
    writer.finish()
    assert stream.getvalue() == stim_bytes(tmp_path, bits, form, num_observables=70)


@pytest.mark.parametrize("form", FORMATS)
def test_a_stream_that_ends_inside_a_shot(tmp_path, form):
    data = stim_bytes(tmp_path, np.ones((192, 20), bool), form, num_detectors=20)
    with pytest.raises(ValueError, match="cut short"):
        read(data[:-2], form, 20)


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("shots", [1, 16])
def test_wide_shots_come_a_few_at_a_time(tmp_path, form, shots):
    assert shots_per_piece(2**23 // shots - 1) == shots
    bits = np.random.default_rng(0).random((128, 300)) < 0.1
    stream = io.BufferedReader(Pipe(stim_bytes(tmp_path, bits, form, num_detectors=300)))
    pieces = list(read_shots(stream, form, detectors=300, shots=shots))
    assert {len(piece) for piece in pieces} == {shots}
    np.testing.assert_array_equal(np.vstack(pieces), bits)


def test_shots_of_a_model_without_detectors_are_blank_lines():
    assert [piece.shape for piece in read(b"\n\n", "01", 0)] == [(2, 0)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_saved_on_windows(encoding):
    (bits,) = read("010\r\n\r\n110".encode(encoding), "01", 3)
    assert bits.tolist() == [[0, 1, 0], [1, 1, 0]]


@pytest.mark.parametrize(
    ("data", "form"),
    [
        (b"0101\n", "01"),
        (b"012\n", "01"),
        (b"\x08", "b8"),
        (b"3\n", "hits"),
        (b"shot D3\n", "dets"),
    ],
)
def test_shots_that_do_not_fit_the_model(data, form):
    with pytest.raises(ValueError, match="with 3 bits a shot"):
        read(data, form, 3)


@pytest.mark.parametrize("form", ["01", "hits", "dets"])
def test_binary_data_is_refused_as_text_without_being_read(form):
    source = Pipe(bytes(2**23))
    source.close = lambda: None
    with pytest.raises(ValueError, match="another format"):
        list(read_shots(io.BufferedReader(source), form, detectors=24, shots=128))
    assert source.tell() < 2**20


@pytest.mark.parametrize("form", ["r8", "hits", "dets"])
@pytest.mark.parametrize("share", [0, 0.5, 0.999])
def test_a_scratch_file_that_a_full_disk_cuts_short(monkeypatch, form, share):
    write = stim.write_shot_data_file

    def cut_short(*, path, **rest):
        write(path=path, **rest)
        os.truncate(path, int(share * Path(path).stat().st_size))

    monkeypatch.setattr(stim, "write_shot_data_file", cut_short)
    with pytest.raises(OSError, match="temporary folder"):
        ShotWriter(io.BytesIO(), form).write(np.ones((128, 2), np.uint8))
