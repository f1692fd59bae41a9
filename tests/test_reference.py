import pytest

from docs.generate_reference import pages


@pytest.fixture(scope="module")
def reference():
    return pages()


def test_defaults_are_filled_in(reference):
    assert "%(" not in reference["commands.md"]


@pytest.mark.parametrize(
    "name", ["Row", "Results", "Results.row", "Fit", "Decoding", "PhaseDiagram", "RecoveryResult"]
)
def test_returned_types_are_described(reference, name):
    assert f"### {name}\n" in reference["api.md"]
