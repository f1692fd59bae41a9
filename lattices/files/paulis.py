"""Lists of Pauli strings, such as XXXXIII, one on each line."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from lattices.files.contents import Contents, by_type
from lattices.files.text import Line
from lattices.symplectic import halves, symplectic_rows

_DECORATION = re.compile(r"""[\s,;|"'\[\]⊗*]""")
_LABEL = re.compile(r"^\s*([sgm]_?[xz]?_?)?\d+\s*[:=)]", re.IGNORECASE)
_OPERATOR = re.compile(r"[+-]?[IXYZ_.]+", re.IGNORECASE)
_HEADINGS = {
    "name": "name",
    "z logical": r"z[ _-]?logicals?( operators?)?|logicals?( operators?)?[ _-]?z|l_?z",
    "logical": r"(x[ _-]?)?logicals?( operators?)?([ _-]?x)?|l_?x",
    "ignored": r"destabili[sz]ers?|pure errors?",
    "gauge": r"([xz][ _-]?(type )?)?gauges?( generators?| operators?| group)?([ _-]?[xz])?|g_?[xz]",
    "stabiliser": r"([xz][ _-]?(type )?)?(stabili[sz]er|check|generator)s?( generators?)?"
    r"|[hs]_?[xz]|[xz]",
}


def looks_like_paulis(lines: list[Line]) -> bool:
    """Whether some line is a Pauli string on several qubits, and not a placeholder."""
    operators = (_operator(line.text) or "" for line in lines)
    return any(len(operator) > 1 and operator.strip("+-_.") for operator in operators)


def parse_paulis(lines: list[Line]) -> Contents:
    """Read stabilisers, and whatever stands under the headings "name", "gauge" and "logicals"."""
    sections: dict[str, list[str]] = {kind: [] for kind in _HEADINGS}
    kind = "stabiliser"
    for line in lines:
        if heading := _heading(line.text or line.comment):
            kind = heading
        elif not line.text:
            continue
        elif kind == "name":
            sections["name"].append(line.text.strip())
            kind = "stabiliser"
        elif operator := _operator(line.text):
            sections[kind].append(operator)
        elif _has_operators(sections) or _is_mostly_paulis(line.text):
            raise line.unreadable(
                "is neither a Pauli string, such as XXIZ, nor a heading, such as 'stabilisers', "
                "'gauge' or 'logicals'. Start a comment with #."
            )
    groups = {
        "stabilizers": sections["stabiliser"],
        "gauge": sections["gauge"],
        "logicals": sections["logical"] + sections["z logical"],
    }
    if not groups["stabilizers"] and not groups["gauge"]:
        raise ValueError("There are no stabilisers. List them under a heading 'stabilisers'.")
    contents = read_paulis(groups)
    if sections["name"]:
        contents.labels["name"] = sections["name"][0]
    return contents


def read_paulis(groups: Mapping[str, Sequence[str]]) -> Contents:
    """Return the matrices of each group of Pauli strings, and the signs of the checks."""
    contents = Contents({})
    for group, strings in groups.items():
        if not strings:
            continue
        rows, signs = symplectic_rows([_operator(text) or text for text in strings], group)
        contents.matrices.update(by_type(rows, group))
        if group == "stabilizers" and (signs < 0).any():
            if group not in contents.matrices:
                signs = np.concatenate([signs[half.sum(axis=1) > 0] for half in halves(rows)[::-1]])
            contents.labels["signs"] = signs.tolist()
    return contents


def _has_operators(sections: dict[str, list[str]]) -> bool:
    return any(found for kind, found in sections.items() if kind not in ("name", "ignored"))


def _operator(text: str) -> str | None:
    letters = _DECORATION.sub("", _LABEL.sub("", text))
    return letters.upper() if letters.isascii() and _OPERATOR.fullmatch(letters) else None


def _heading(text: str) -> str | None:
    words = text.lower().strip(' \t:=[]#,;"')
    return next((kind for kind, form in _HEADINGS.items() if re.fullmatch(form, words)), None)


def _is_mostly_paulis(text: str) -> bool:
    """Tell a mistyped first operator from a title, so that it is not skipped as one."""
    letters = re.findall(r"\w", text.upper().rpartition(":")[2].rpartition("=")[2])
    return 2 * sum(letter in "IXYZ_" for letter in letters) > len(letters)
