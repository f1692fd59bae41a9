import io
import json
import warnings
import zipfile

import numpy as np
import pytest
import scipy.io
from scipy import sparse

import lattices

SHOR = lattices.shor()
STEANE = lattices.steane()


@pytest.fixture
def write(tmp_path):
    def write(content, name="code"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def saved(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


def table(matrix, separator=" ", row="{}"):
    return "".join(row.format(separator.join(map(str, bits))) + "\n" for bits in matrix)


def alist(matrix, *, pad=False):
    lists = [[np.flatnonzero(line) + 1 for line in side] for side in (matrix.T, matrix)]
    most = [max(map(len, side)) for side in lists]
    lines = [matrix.T.shape, most, *([len(ones) for ones in side] for side in lists)]
    for side, length in zip(lists, most, strict=True):
        lines += [[*ones, *[0] * (length - len(ones)) * pad] for ones in side]
    return table(lines)


def strings(matrix, letter, separator=""):
    return [separator.join(letter if bit else "I" for bit in row) for row in matrix]


def supports(matrix, first=0):
    return [(np.flatnonzero(row) + first).tolist() for row in matrix]


def csr_fields(matrix):
    rows = sparse.csr_array(matrix)
    return {"indices": rows.indices.tolist(), "indptr": rows.indptr.tolist(), "shape": rows.shape}


def with_stored_zeros(matrix):
    rows, columns = np.indices(matrix.shape).reshape(2, -1)
    return sparse.coo_array((matrix.ravel().astype(float), (rows, columns)))


def assert_same_checks(code, expected):
    np.testing.assert_array_equal(code.hx, expected.hx)
    np.testing.assert_array_equal(code.hz, expected.hz)


TEXT_MATRICES = {
    "alist": alist,
    "alist padded": lambda m: alist(m, pad=True),
    "alist rows first": lambda m: alist(m.T),
    "mtx": lambda m: saved(scipy.io.mmwrite, sparse.coo_array(m.astype(int))).decode(),
    "mtx signed": lambda m: saved(scipy.io.mmwrite, sparse.coo_array(-m.astype(int))).decode(),
    "mtx pattern": lambda m: saved(scipy.io.mmwrite, sparse.coo_array(m), field="pattern").decode(),
    "mtx commas": lambda m: TEXT_MATRICES["mtx"](m).replace(" ", ","),
    "mtx dense": lambda m: saved(scipy.io.mmwrite, m.astype(float)).decode(),
    "savetxt": lambda m: saved(np.savetxt, m, header="checks").decode(),
    "compact": lambda m: table(m, ""),
    "csv": lambda m: table(m, ","),
    "csv quoted": lambda m: table(m, '","', '"{}"'),
    "csv named": lambda m: ",".join(f"q{i}" for i in range(9)) + "\n" + table(m, ","),
    "csv pandas": lambda m: ",0,1,2,3,4,5,6,7,8\n" + table(np.c_[: len(m), m], ","),
    "csv offset": lambda m: table(m, ",", ",{},,") + ",,,\n",
    "decimal commas": lambda m: table(m, ",0;", "{},0"),
    "csv with its separator": lambda m: "sep=;\na;b\n" + table(m, ";"),
    "fenced": lambda m: f"```text\n{table(m)}```",
    "tabs": lambda m: table(m, "\t"),
    "booleans": lambda m: table(m.astype(bool), ", "),
    "shape first": lambda m: table([m.shape, *m]),
    "printed": str,
    "printed and wrapped": lambda m: np.array2string(m, max_line_width=10),
    "python": lambda m: "H = np." + repr(m),
    "json": lambda m: json.dumps(m.tolist()),
}
BINARY_MATRICES = {
    "npy": lambda m: saved(np.save, m),
    "npy big-endian": lambda m: saved(np.save, np.asfortranarray(m.astype(">i4"))),
    "npz": lambda m: saved(np.savez_compressed, m.astype(bool)),
    "npz csr": lambda m: saved(sparse.save_npz, sparse.csr_matrix(m)),
    "npz coo": lambda m: saved(sparse.save_npz, with_stored_zeros(m)),
}
X, Z = strings(SHOR.hx, "X"), strings(SHOR.hz, "Z")
SYMPLECTIC = sparse.block_diag([SHOR.hx, SHOR.hz]).toarray()
TEXT_CODES = {
    "paulis": "\n".join([Z[0], X[0], *Z[1:], X[1]]),
    "paulis lower": "\n".join(X + Z).lower(),
    "paulis stim": "\n".join("+" + row.replace("I", "_") for row in X + Z),
    "paulis labelled": "\n".join(f"S{i}: {row}  # a check" for i, row in enumerate(X + Z)),
    "paulis spaced": "\n".join(["X checks:", *map(" ".join, X), "Z:", *map(" ".join, Z)]),
    "sections": f"Hx:\n{table(SHOR.hx)}\n# H_Z\n{table(SHOR.hz)}",
    "symplectic": "".join(f"[{str(r[:9])[1:-1]}|{str(r[9:])[1:-1]}]\n" for r in SYMPLECTIC),
    "mtx complex": saved(
        scipy.io.mmwrite, sparse.coo_array(SYMPLECTIC[:, :9] + 1j * SYMPLECTIC[:, 9:])
    ).decode(),
    "json dense": json.dumps({"Hx": SHOR.hx.tolist(), "Hz": SHOR.hz.tolist()}, indent=1),
    "json supports": json.dumps({"checks": {"X": supports(SHOR.hx), "Z": supports(SHOR.hz)}}),
    "json from 1": json.dumps({"n": 9, "hx": supports(SHOR.hx, 1), "hz": supports(SHOR.hz, 1)}),
    "json csr": json.dumps(
        {
            "x_stabilizer_matrix": csr_fields(SHOR.hx),
            "z_stabilizer_matrix": csr_fields(SHOR.hz),
            "x_logical_operator_basis": "?",
            "code_distance": "?",
        }
    ),
    "json paulis": json.dumps({"stabilizers": X + Z}),
}
SAVINGS = [
    lambda text: text.encode(),
    lambda text: text.encode("utf-8-sig"),
    lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    lambda text: text.replace("\n", "\r").encode("utf-16-le"),
    lambda text: ("Shor's code, café edition\n\n" + text.replace("\n", "\n\n")).encode("cp1252"),
]


@pytest.mark.parametrize("form", TEXT_MATRICES)
def test_a_pair_of_text_files_however_saved(write, form):
    for save in SAVINGS:
        hx = write(save(TEXT_MATRICES[form](SHOR.hx)), "shor_hx")
        code = lattices.load(hx, write(save(TEXT_MATRICES[form](SHOR.hz)), "shor_hz"))
        assert_same_checks(code, SHOR)
        assert code.name == "shor"


@pytest.mark.parametrize("form", BINARY_MATRICES)
def test_a_pair_of_binary_files(write, form):
    save = BINARY_MATRICES[form]
    assert_same_checks(lattices.load(write(save(SHOR.hx), "x"), write(save(SHOR.hz), "z")), SHOR)


@pytest.mark.parametrize("form", TEXT_CODES)
def test_a_whole_code_however_saved(write, form):
    for save in SAVINGS:
        assert_same_checks(lattices.load(write(save(TEXT_CODES[form]))), SHOR)


FIVE = lattices.five_qubit().checks.toarray()
FIVE_QUBIT_FILES = {
    "paulis": "XZZXI\nIXZZX\nXIXZZ\nZXIXZ\n",
    "with logicals": "XZZXI\nIXZZX\nXIXZZ\nZXIXZ\nZ logicals\nZZZZZ\nX logicals\nIYYIX",
    "table": "".join(f"[{str(row[:5])[1:-1]}|{str(row[5:])[1:-1]}]\n" for row in FIVE),
    "mtx": saved(scipy.io.mmwrite, sparse.coo_array(FIVE[:, :5] + 1j * FIVE[:, 5:])),
    "json": json.dumps({"stabilizers": FIVE.tolist(), "k": 1}),
    "json csr": json.dumps({"stabilizer_matrix": csr_fields(FIVE)}),
    "npz": saved(np.savez, stabilizers=FIVE),
}
PAIRS, ONES, EYE = lattices.repetition(3).hz, np.ones((1, 3), int), np.eye(3, dtype=int)
BACON_SHOR = {
    "hx": np.kron(ONES, PAIRS),
    "hz": np.kron(PAIRS, ONES),
    "gauge_x": np.kron(EYE, PAIRS),
    "gauge_z": np.kron(PAIRS, EYE),
}
CHECKS = strings(BACON_SHOR["hx"], "X") + strings(BACON_SHOR["hz"], "Z")
GAUGE = strings(BACON_SHOR["gauge_x"], "X") + strings(BACON_SHOR["gauge_z"], "Z")
BACON_SHOR_FILES = {
    "json": json.dumps({key: matrix.tolist() for key, matrix in BACON_SHOR.items()}),
    "json supports": json.dumps({"gauge": {s: supports(BACON_SHOR[f"gauge_{s}"]) for s in "xz"}}),
    "json paulis": json.dumps({"stabilizers": CHECKS, "gauge": GAUGE, "k": 1}),
    "npz": saved(np.savez, **BACON_SHOR),
    "sections": "".join(f"{key}:\n{table(matrix)}" for key, matrix in BACON_SHOR.items()),
    "gauge alone": "\n".join(["# gauge generators", *GAUGE]),
    "fewer logicals": "\n".join([*CHECKS, "logicals", "XIIXIIXII", "ZZZIIIIII"]),
}


@pytest.mark.parametrize("form", FIVE_QUBIT_FILES)
def test_a_code_that_is_not_css(write, form):
    code = lattices.load(write(FIVE_QUBIT_FILES[form]))
    assert (code.n, code.k, code.gauge_qubits) == (5, 1, 0)
    np.testing.assert_array_equal(code.checks.toarray(), FIVE)


@pytest.mark.parametrize("form", BACON_SHOR_FILES)
def test_gauge_qubits_never_count_as_logical(write, form):
    code = lattices.load(write(BACON_SHOR_FILES[form]))
    assert (code.n, code.k, code.gauge_qubits) == (9, 1, 4)
    expected = lattices.bacon_shor(3).checks.toarray()
    assert {*map(bytes, code.checks.toarray())} == {*map(bytes, expected)}


@pytest.mark.parametrize("save", [table, alist, lambda m: alist(m.T), lambda m: saved(np.save, m)])
def test_a_bare_matrix_is_symplectic_only_if_that_is_said(write, save):
    path = write(save(FIVE))
    np.testing.assert_array_equal(lattices.load(path, symplectic=True).checks.toarray(), FIVE)
    with pytest.raises(ValueError, match="add --symplectic"):
        lattices.load(path)


def test_signs_follow_their_checks(write):
    assert lattices.load(write("-XXXX\nZZII\nIIZZ")).signs.tolist() == [1, 1, -1]
    assert lattices.load(write("-XXXX\nYYYY")).signs.tolist() == [-1, 1]


def test_names_and_logicals_are_kept(write):
    text = "\n".join(["name", "Nine 9,1,3", "stabilizer", *X, *Z, "logical", "Z" * 9, "X" * 9])
    code = lattices.load(write(text))
    assert (code.name, code.lx.sum(), code.lz.sum()) == ("Nine 9,1,3", 9, 9)
    document = {"name": "a\x1b\nb", "d": 3, "k": 1, "stabilizers": X + Z, "logicals": ["X" * 9]}
    code = lattices.load(write(json.dumps(document)))
    assert (code.name, code.distance, code.lx.sum()) == ("ab", 3, 9)


def test_unpaired_logicals_are_recombined_with_a_warning(write):
    toric = lattices.toric(3)
    path = write(saved(np.savez, hx=toric.hx, hz=toric.hz, lx=toric.lx[::-1], lz=toric.lz))
    with pytest.warns(UserWarning, match="not paired"):
        code = lattices.load(path)
    np.testing.assert_array_equal(code.lz, toric.lz)


def test_one_matrix_is_not_guessed_to_be_a_code(write):
    path = write(table(STEANE.hx))
    with pytest.raises(ValueError, match="needs both hx and hz"):
        lattices.load(path)
    assert lattices.load(path, path).k == 1
    assert lattices.load(None, path).k == 4


def test_swapped_files_are_noticed(write):
    hx, hz = write("# hx\n" + table(SHOR.hx), "a"), write("# hz\n" + table(SHOR.hz), "b")
    assert_same_checks(lattices.load(hx, hz), SHOR)
    with pytest.raises(ValueError, match="holds hz, but hx was expected"):
        lattices.load(hz, hx)


def test_an_alist_file_that_works_both_ways_needs_the_order(write):
    redundant = lattices.toric(3).hz
    np.testing.assert_array_equal(
        lattices.load_matrix(write(alist(redundant))).toarray(), redundant
    )
    path = write(alist(redundant.T))
    with pytest.raises(ValueError, match="both ways round"):
        lattices.load(None, path)
    np.testing.assert_array_equal(lattices.load(None, path, alist_order="rows").hz, redundant)


@pytest.mark.parametrize("save", [alist, lambda m: alist(m.T), table])
def test_gauge_generators_are_refused_with_the_true_cause(write, save):
    pairs, identity = lattices.repetition(3).hz, np.eye(3, dtype=int)
    hx, hz = write(save(np.kron(pairs, identity)), "x"), write(save(np.kron(identity, pairs)), "z")
    with pytest.raises(ValueError, match="do not commute"):
        lattices.load(hx, hz)


def npy_header(shape):
    header = {"descr": "<i8", "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, header)


def archive(stream, member):
    with zipfile.ZipFile(stream, "w") as files:
        files.writestr("hx.npy", member)


def csr(**changes):
    fields = {"format": "csr", "shape": [1, 2], "data": [1], "indices": [0], "indptr": [0, 1]}
    return saved(np.savez, **fields | changes)


BANNER = "%%MatrixMarket matrix coordinate integer general\n"
BAD_FILES = [
    ("", "no matrix"),
    (b"\x80\x04\x95\x00\x00\x00", "not a text file"),
    ("1 0 1\n1 1\n", "Line 2.*has 2 entries"),
    ("1 0 2\n", "entry '2'"),
    ("1O10101\n0110011\n", "Line 1"),
    ("#DIV/0!,0,1\n0,1,1\n", "Line 1"),
    ("1,,1\n0,1,1\n", "entry ''"),
    ("1 0 1; 0 1 1\n", "one row on a line"),
    ("1,0 0,0\n", "one kind of separator"),
    ("1 0 1\nand then\n0 1 1\n", "Line 2"),
    ("XXQX\nZZZZ", "Line 1"),
    ("XXXX\nZZZ", "acts on 3 qubits"),
    ("XXXX\nZZZZ\ngauge\nXXII", "not products of the stabilisers"),
    ("XZ\nZI", "list them under `gauge`"),
    ('{"hx": [[1, 1, 1]], "hz": [], "gauge_stuff": [[1, 1, 0]]}', "what 'gauge_stuff' holds"),
    ('{"hx": {"indices": [4], "indptr": [0, 1], "shape": [1, 4]}, "hz": []}', "CSR form"),
    ('{"hx": {"indices": [], "indptr": [0], "shape": [0, 99999999999]}}', "too large"),
    (alist(SHOR.hz)[:-9], "cut short"),
    (alist(SHOR.hz)[:-4] + "7 9", "disagree"),
    ("99999999999 99999999999\n3 3\n", "header claims"),
    (BANNER + "% Field: GF(7)\n1 2 1\n1 1 1\n", r"over GF\(7\)"),
    (BANNER + "1 2 1\n1 1 2\n", "value 2"),
    (BANNER + "1 2 1\n1 1 1.5\n", "whole numbers"),
    (BANNER + "1 2 1\n0 0 1\n", "from 1"),
    (BANNER + "1 2 2\n1 1 1\n", "cut short"),
    (BANNER + "1 2 99999999999\n1 1 1\n", "header claims"),
    (BANNER + "1 99999999999 1\n1 1 1\n", "too large"),
    ('{"checks": {"X": [[1, 2]], "Z": [[1, 2]]}}', "from 0 or from 1"),
    ('{"n": 3, "hx": [[0, 3]], "hz": []}', "lists qubit 3"),
    ('{"hx": [[0, 99999999999]], "hz": []}', "too large"),
    ('{"k": 1, "hx": [[1, 1, 1, 1]], "hz": [[1, 1, 1, 1]]}', "states k = 1"),
    ('{"hx": [[1, 1', "cut short"),
    ("[[1, 1, 0],\n[0, 1, 1],\n", "cut short"),
    ('{"matrix": []}', "no checks"),
    ("[" * 100_000, "nests too deeply"),
    (saved(np.save, np.array([{}]), allow_pickle=True), "pickled"),
    (saved(np.savez, hx=sparse.eye_array(2), hz=[[1]]), "pickled"),
    (saved(np.save, SHOR.hz)[:-3], "cut short"),
    (npy_header((10**6, 10**6)), "too large"),
    (npy_header((10**12, 0)), "too large"),
    (saved(archive, npy_header((10**6, 10**6))), "too large"),
    (saved(np.savez, SHOR.hx, SHOR.hz), "none is named hx"),
    (saved(np.savez, hx=SHOR.hx)[:-30], "damaged"),
    (csr(shape=[1, 10**12]), "too large"),
    (csr(indices=[10**6]), "ind"),
]


@pytest.mark.parametrize(("content", "message"), BAD_FILES, ids=[case[1] for case in BAD_FILES])
def test_bad_files_are_refused_by_name(write, content, message):
    with pytest.raises(ValueError, match=f"bad-file: .*{message}"):
        lattices.load(write(content, "bad-file"))


def test_a_missing_file(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"Cannot read .*absent"):
        lattices.load(tmp_path / "absent")


def test_random_damage_raises_only_value_errors(write):
    rng = np.random.default_rng(0)
    originals = [save(SHOR.hz).encode() for save in TEXT_MATRICES.values()]
    originals += [save(SHOR.hz) for save in BINARY_MATRICES.values()]
    originals += [text.encode() for text in TEXT_CODES.values()]
    refused = 0
    for original in originals * 6:
        start = rng.integers(len(original))
        junk = rng.choice(list(b'019-.,;|[]{}"\n eX'), rng.integers(3)).astype(np.uint8).tobytes()
        path = write(original[:start] + junk + original[start + rng.integers(3) :])
        try:
            with warnings.catch_warnings(action="ignore"):
                lattices.load(None, path)
        except ValueError:
            refused += 1
    assert refused > 2 * len(originals)
