import os
import sys
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from support.synthetic import sampled_rows

import css_decoders as cd

ROOT = Path(__file__).parents[3]


def test_a_jupyter_kernel_shows_a_table_and_a_figure_with_no_further_call(monkeypatch, tmp_path):
    nbclient, notebooks = pytest.importorskip("nbclient"), pytest.importorskip("nbformat").v4
    # The kernel must be this environment's own, and leave the user's settings alone.
    monkeypatch.setenv("PATH", os.pathsep.join([str(Path(sys.executable).parent), os.defpath]))
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(ROOT), str(ROOT / "tests")]))
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    cells = [
        "import css_decoders as cd\nfrom support.synthetic import sampled_rows",
        "results = cd.fit(sampled_rows())\nresults",
        "cd.plot(results)",
        "import matplotlib.pyplot as plt\nplt.close(plt.figure())\ncd.plot(results)",
    ]
    notebook = notebooks.new_notebook(cells=list(map(notebooks.new_code_cell, cells)))
    nbclient.NotebookClient(notebook, timeout=300, kernel_name="python3").execute()
    shown = [[out.data for out in cell.outputs if "data" in out] for cell in notebook.cells]
    _, (table,), (figure,), (beside_pyplot,) = shown
    assert table["text/plain"] == str(cd.fit(sampled_rows()))
    assert "threshold in p" in table["text/html"]
    assert figure["image/png"].startswith("iVBOR")
    assert beside_pyplot["image/png"].startswith("iVBOR")


def test_names_cannot_become_markup():
    assert "&lt;b&gt;" in cd.fit(sampled_rows(code="<b>"))._repr_html_()


def test_each_section_converts_to_a_data_frame():
    pytest.importorskip("pandas")
    results = cd.fit(sampled_rows())
    assert results.to_dataframe()["value"].tolist() == [row.value for row in results.rows]
    assert results.to_dataframe("fits")["extrapolated"].tolist() == [results.fits[0].extrapolated]
    with pytest.raises(ValueError, match=r"Choose from rows, suppression, .* fits, bounds"):
        results.to_dataframe("parameter")


def test_a_figure_goes_on_the_callers_axes():
    results, figure = cd.fit(sampled_rows() + sampled_rows(quantity="ml")), Figure()
    one, *two = figure.subplots(1, 3)
    assert cd.plot(results, ax=one) is figure
    assert cd.plot(results, figure="collapse", ax=two) is figure
    assert [axes.get_xlabel()[:4] for axes in figure.axes] == ["$p$", "($p$", "($p$"]
    with pytest.raises(ValueError, match="has 2 panels, but ax holds 1"):
        cd.plot(results, figure="collapse", ax=one)
    with pytest.raises(TypeError, match="matplotlib axes"):
        cd.plot(results, ax=figure)
