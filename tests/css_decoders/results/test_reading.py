import csv
import io
import json
import re
from importlib.metadata import entry_points

import pytest
import sinter

import css_decoders as cd
import lattices
from css_decoders.cli.main import main

NAME = '=HYPERLINK("x"), $é'

TIDY = "distance,p,quantity,value,stderr,estimator\n"
SINTER = """\
     shots,    errors,  discards, seconds,decoder,strong_id,json_metadata,custom_counts
      1000,       100,       200,   0.500,mine,aa,"{""c"":""color"",""d"":3,""p"":0.1,""r"":1}",
      5000,         0,         0,    1.25,mine,bb,"{""L"":5,""noise"":""0.01""}","{""x"":1}"
      1200,       150,         0,   0.600,mine,aa,"{""c"":""color"",""d"":3,""p"":0.1,""r"":1}",
         0,         0,         0,   0.000,mine,cc,null,
"""


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("stores") / "run.db"
    codes = [lattices.rotated(size) for size in (3, 5)]
    codes = [lattices.CSSCode(c.hx, c.hz, name=NAME, distance=c.distance) for c in codes]
    students = {"'s": cd.PhaseFlip(0.1)}
    options = {"shots": 1000, "students": students, "engine": "trellis"}
    cd.compare(codes, cd.BitFlip, p=[0, 0.001, 0.1], store=path, **options)
    return path


def export(store, path, *options):
    assert main(["export", str(store), "--out", str(path), *options]) == 0
    return path


def read_text(tmp_path, text, encoding="utf-8"):
    (tmp_path / "file").write_bytes(text.encode(encoding))
    return cd.read_rows(tmp_path / "file")


def with_separator(separator):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(csv.reader(io.StringIO(SINTER)))
    return text.getvalue()


@pytest.mark.parametrize("name", ["rows.csv", "rows.json"])
def test_tidy_exports_read_back_to_the_same_rows(name, store, tmp_path):
    assert cd.read_rows(export(store, tmp_path / name)) == cd.read_rows(store)


def test_json_records_seeds_and_versions(store, tmp_path):
    document = json.loads(export(store, tmp_path / "rows.json").read_text())
    assert document["seeds"] == [0]
    assert document["versions"][0].keys() >= {"css-decoders", "stim", "numba", "pymatching"}


@pytest.mark.parametrize("format_name", ["csv", "sinter"])
def test_no_cell_is_a_formula(format_name, store, tmp_path):
    text = export(store, tmp_path / "out", "--format", format_name).read_text("utf-8")
    assert "HYPERLINK" in text
    assert not any(cell.startswith("=") for line in csv.reader(io.StringIO(text)) for cell in line)


def test_export_never_overwrites_a_store(store, capsys):
    assert main(["export", str(store), "--out", str(store)]) == 2
    assert "would be overwritten" in capsys.readouterr().err


def test_sinter_combines_and_plots_our_export(store, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    path = str(export(store, tmp_path / "stats.csv", "--format", "sinter"))
    sinter_main = entry_points(group="console_scripts")["sinter"].load()
    capsys.readouterr()
    sinter_main(command_line_args=["combine", path])

    def counts(rows):
        return {(r.code, r.distance, r.p, r.student_noise, r.quantity, r.failures) for r in rows}

    counted = [row for row in cd.read_rows(store) if row.failures is not None]
    assert counts(read_text(tmp_path, capsys.readouterr().out)) == counts(counted)
    assert any(stat.custom_counts["impossible"] for stat in sinter.read_stats_from_csv_files(path))
    figure = tmp_path / "figure.png"
    options = ["--x_func", "m.p", "--group_func", "decoder", "--out", str(figure)]
    sinter_main(command_line_args=["plot", "--in", path, *options])
    assert figure.read_bytes().startswith(b"\x89PNG")


def test_sinter_lines_add_up_and_discards_do_not_count(tmp_path):
    first, second = read_text(tmp_path, SINTER)
    assert (first.code, first.distance, first.p, first.metadata) == ("color", 3, 0.1, {"r": 1})
    assert (first.quantity, first.shots, first.failures, first.value) == ("mine", 2000, 250, 0.125)
    assert first.stderr == pytest.approx((0.125 * 0.875 / 2000) ** 0.5)
    assert (second.distance, second.p, second.flags) == (5, 0.01, ("rare",))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (SINTER, "utf-8-sig"),
        (SINTER.replace("\n", "\r\n\r\n"), "utf-16"),
        ("My sweep\n\n" + SINTER.replace("shots", "Shots"), "utf-8"),
        (with_separator(";").replace("1.25", "1,25"), "utf-8"),
        (with_separator("\t"), "utf-8"),
        (SINTER + SINTER.partition("\n")[0], "utf-8"),
    ],
    ids=["mark", "windows", "title", "semicolons", "tabs", "joined"],
)
def test_a_sinter_file_as_people_save_it(text, encoding, tmp_path):
    assert read_text(tmp_path, text, encoding) == read_text(tmp_path, SINTER)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SINTER + "100, 5, 0", "Line 6: It has 3 cells"),
        (SINTER + '100,5,0,1,mine,dd,"{""d"":', "Line 6: json_metadata"),
        (SINTER.replace("5000", "5.000"), "Line 3: shots is '5.000'"),
        (SINTER.replace(" 150", "1500"), "exceed the 1200 shots"),
        (TIDY + "3,0.1,ml,nan,0.1,count", "value is 'nan'"),
        (TIDY + "3,0.1,total,0.5,0.1,", "not a row of results"),
        ('{"rows": 3}', "no list"),
        ("a,b\n1,2", "neither a store nor"),
        ("", "neither a store nor"),
    ],
    ids=range(9),
)
def test_bad_files(text, message, tmp_path):
    with pytest.raises(ValueError, match=re.escape(message)):
        read_text(tmp_path, text)
