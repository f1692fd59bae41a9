import pytest

from css_decoders.plots.panels import Panels
from css_decoders.plots.saving import check_figure_path, save_figure
from css_decoders.plots.style import legend, plain


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_ending_chooses_the_format(tmp_path, name, start):
    save_figure(Panels([legend], size=(1, 1)).draw(), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("name", ["a.jpg", "a", "missing/a.png", "folder.png"])
def test_a_bad_path_is_refused(tmp_path, name):
    (tmp_path / "folder.png").mkdir()
    with pytest.raises(ValueError, match="Cannot"):
        check_figure_path(tmp_path / name)


def test_names_are_not_read_as_formulas_or_hidden(tmp_path):
    name = r"_my $\nonsense{$ code"
    figure = Panels([legend], title=name, notes=[name]).draw()
    (axes,) = figure.axes
    axes.plot([0, 1], label=plain(name))
    legend(axes)
    save_figure(figure, tmp_path / "a.svg")
    assert len(axes.get_legend().get_texts()) == 1
