import numpy as np
import pytest

from css_decoders.noise.files import read_real_numbers


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "0.1 -2\n3e-1\t4",
        "Kalibrierung für Qubits\r\nq0;q1\r\n0,1;-2\r\n;\r\n0,3;4\r\n",
        "0,1\t-2\n0,3\t4",
        '"0,1",-2\n"0,3",4',
        ",,Angles\n,,0.1,-2\n,,0.3,4",
        ",0,1\n0,0.1,-2.0\n1,0.3,4.0",
        '"","V1","V2"\n"1",0.1,-2\n"2",0.3,4',
        '# angles\n"0.1","-2"\n\n 0.3, 4, # last\n',
    ],
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "table").write_bytes(text.encode(encoding))
    assert read_real_numbers(tmp_path / "table").tolist() == [[0.1, -2], [0.3, 4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("nan\n1", "Line 1, .* finite"),
        ("0,12\n0,13", "decimal comma"),
        ("1 2\n3", "Line 2, .* has 1 entries"),
        ("1\nabc", "Line 2"),
        ("n/a,0.2\n0.1,0.3", "Line 1"),
        ("0.1\n(0.3)", "Line 2"),
        ("1j", "complex"),
        ("q0,q1\n#DIV/0!,0.2\n0.1,0.3", "Line 2, .* '#DIV/0!'"),
        ("0,1;0,2\n#WERT!;0,3", "Line 2"),
        ("0.1\n#N/A\n0.2", "Line 2"),
        ("NA\n0.1", "Line 1"),
        ("0.1,,0.3\n,0.2,0.4", "Line 1, .* empty entry"),
        ("5%\n6%", "Line 1"),
        ("0,1 0,2\n0,3 0,4", "Line 1"),
        ('"1,000"\n"2,000"', "decimal comma"),
    ],
)
def test_bad_tables_are_explained(tmp_path, text, message):
    (tmp_path / "table").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_real_numbers(tmp_path / "table")


@pytest.mark.parametrize(
    ("text", "warning", "numbers"),
    [
        ("0,1,2\n0.5,1e-05,0.0", "Line 1, '0,1,2', is skipped as a header", [0.5, 1e-5, 0]),
        ("0\n0.5\n0.25", "Line 1, '0', is read as data, but could be a header", [0, 0.5, 0.25]),
        ("0,0.5\n1,0.1\n2,0.2", "first column is skipped", [0.5, 0.1, 0.2]),
        ("qubit,angle\n1,0.5\n2,0.1\n3,0.2", "first column is skipped", [0.5, 0.1, 0.2]),
    ],
)
def test_numbering_that_could_be_data_is_never_guessed_in_silence(tmp_path, text, warning, numbers):
    (tmp_path / "table").write_text(text)
    with pytest.warns(UserWarning, match=warning):
        assert read_real_numbers(tmp_path / "table").tolist() == numbers


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", ["0 1\n1 0", "0.0 1 2\n0.5 0.5 0.5", "0\n1\n2", "0 1 2"])
def test_data_that_counts_up_is_kept(tmp_path, text):
    (tmp_path / "table").write_text(text)
    assert np.array_equal(read_real_numbers(tmp_path / "table"), np.loadtxt(tmp_path / "table"))


def test_npy_is_read_but_never_unpickled(tmp_path):
    np.save(tmp_path / "good.npy", [[0.5], [1.5]])
    np.save(tmp_path / "objects.npy", np.array([{}]))
    assert read_real_numbers(tmp_path / "good.npy").tolist() == [0.5, 1.5]
    with pytest.raises(ValueError, match="not a whole array"):
        read_real_numbers(tmp_path / "objects.npy")
