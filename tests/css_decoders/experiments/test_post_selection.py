import numpy as np
import pytest
from support.enumeration import joint_table
from support.runs import small_run

import css_decoders as cd
import lattices
from css_decoders.cli.main import main
from css_decoders.decoding.whole import WholeInference
from css_decoders.problems.problem import DecodingProblem

POINT = (lattices.rotated(3), cd.Depolarizing(0.15))


def expected(min_gap):
    table = np.sort(joint_table(DecodingProblem.from_code(*POINT)), axis=1)
    kept = table[np.log(table[:, -1] / table[:, -2]) >= min_gap]
    return 1 - kept.sum(), kept[:, :-1].sum() / kept.sum()


@pytest.mark.parametrize("options", [{"exact": True}, {"shots": 20_000}])
def test_the_kept_shots_fail_as_enumeration_says(options, tmp_path):
    store = tmp_path / "run.db"
    results = cd.compare(*POINT, post_select=[0, 1, 3, 50], store=store, **options)
    rows = [row for row in results.rows if row.kind == "post-selected"]
    assert [row.min_gap for row in rows] == [0, 1, 3]
    assert rows[0].value == pytest.approx(results.row("ml").value)
    for row in rows:
        discarded, rate = expected(row.min_gap)
        assert row.discarded == pytest.approx(discarded, abs=1e-12 if "exact" in options else 0.015)
        assert row.value == pytest.approx(rate, abs=4 * row.stderr + 1e-12)
    assert cd.read_rows(store) == list(results.rows)


def test_the_command_prints_a_table_and_draws_it(capsys, tmp_path):
    command = f"compare --code rotated --distance 3 --p 0.1 --post-select --plot {tmp_path}/a.svg"
    assert main(command.split()) == 0
    assert "ml, gap ≥ 2" in capsys.readouterr().out
    assert "discarded" in (tmp_path / "a.svg").read_text("utf-8").lower()


def test_a_negative_gap_is_refused():
    with pytest.raises(ValueError, match="log-odds of 0 or more"):
        cd.compare(*POINT, post_select=[-1])


def test_an_approximate_engine_runs_once_for_ml_and_every_gap(monkeypatch):
    sizes, posterior = [], WholeInference.posterior

    def watched(self, syndromes, *args, **kwargs):
        sizes.append(len(syndromes))
        return posterior(self, syndromes, *args, **kwargs)

    monkeypatch.setattr(WholeInference, "posterior", watched)
    small_run(engine="beam", shots=200, post_select=True)
    assert sum(size for size in sizes if size > 1) == 200
