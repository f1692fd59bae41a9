import pytest

import lattices
from lattices.files.cells import split_cells
from lattices.files.text import split_lines


def test_a_quoted_cell_keeps_its_separators_and_line_ends():
    rows = split_cells(split_lines('a, "b,""c""\nd" ,e\nf;"g,h"'))
    assert [(row.line.number, row.cells) for row in rows] == [
        (1, ["a", 'b,"c"\nd', "e"]),
        (3, ["f", "g,h"]),
    ]


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\n0,1,1,0\n1,0,1,1",
        '"","V1","V2","V3"\n"1",1,1,0\n"2",0,1,1',
        ",,0,1,2\n,0,1,1,0\n,1,0,1,1",
        ",Checks\n,1,1,0\n,0,1,1",
        "1,0\t1,0\t0,0\n0,0\t1,0\t1,0",
    ],
)
def test_labels_of_rows_are_not_read_as_a_qubit(text, tmp_path):
    (tmp_path / "hz.csv").write_text(text)
    assert lattices.load(None, tmp_path / "hz.csv").hz.tolist() == [[1, 1, 0], [0, 1, 1]]


def test_a_first_row_with_a_stray_word_is_no_title(tmp_path):
    (tmp_path / "hz.csv").write_text("about 1,1,0\n0,1,1")
    with pytest.raises(ValueError, match="Line 1"):
        lattices.load(None, tmp_path / "hz.csv")
