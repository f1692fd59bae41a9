"""Sorting rows into series: one quantity of one experiment, over distance and p."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from css_decoders.analysis.grouping import (
    Group,
    best_of,
    by_point,
    has_several_experiments,
    setting,
    split_by_settings,
)
from css_decoders.analysis.scaling.curves import Curves
from css_decoders.results.beam_versions import newest
from css_decoders.results.rows import (
    BASELINE,
    DIRECT,
    DISAGREES,
    INFORMATION,
    NEAR_RESOLUTION,
    RARE,
    RECORDED,
    RULE,
    TWIRLED,
    UNMIXED,
    WIDE_BRACKET,
    Row,
    grouped,
)
from css_decoders.results.tables import twirl_name
from css_decoders.results.text import listed

NOTE_SEPARATOR = "; "

# This many characters of a digest tell the few in one table apart.
_DIGEST_LENGTH = 8
_MOST_SUBJECTS = 8
_SAMPLING = {DIRECT: "", RARE: "rare-event sampling", RECORDED: "recorded shots"}


@dataclass(frozen=True, eq=False)
class Series:
    """Rows that differ in distance and p alone.

    Attributes:
        rows: as they are drawn and fitted. `distance` holds their size, and I′ is divided by k
            if that grows along the family.
        originals: the same rows as they came.
        size: "d", or "n" for a family whose distances are unknown or tie.
        names: the fields that the rows share. `rounds` is a rule such as "5" or "3d", and
            `metadata` holds only what tells this series from another.
        ambiguous: what varies among the rows without sorting them into curves. If there is
            anything, the rows may be different experiments, and cannot be fitted.
        joined_by_label: whether rows of no known family were taken to share that of the others.
        own_words, shared_words: the parts of its name that some other series lacks, and those that
            all have, by field. The quantity is in neither.
    """

    rows: tuple[Row, ...]
    originals: tuple[Row, ...]
    size: str
    names: dict[str, Any]
    ambiguous: tuple[str, ...]
    joined_by_label: bool
    own_words: dict[str, str]
    shared_words: dict[str, str]

    @property
    def quantity(self) -> str:
        return self.rows[0].quantity

    @property
    def kind(self) -> str:
        return self.rows[0].kind

    @property
    def is_decoder(self) -> bool:
        """Whether its values are failure rates over all shots."""
        return self.kind in (RULE, BASELINE)

    @property
    def per_logical_qubit(self) -> bool:
        return _is_divided_by_k(self.originals)

    @property
    def name(self) -> str:
        """What sets it apart from the other series, besides its quantity."""
        return listed(self.own_words.values())

    @property
    def why_ambiguous(self) -> str:
        if keys := [key for key in self.ambiguous if key != "experiment"]:
            return f"rows at one distance differ in {', '.join(keys)}, so choose with --where"
        return (
            "the rows cannot be grouped into curves: those at one distance and p are different "
            "experiments (in a sinter file, their strong_id differs), and no label or metadata "
            "says which belong together, so add metadata or keep them in separate files"
        )

    def marked(self, words: str) -> "Series":
        """Return the series with more words in its name."""
        return replace(self, own_words=self.own_words | {"mark": words})

    def name_of(self, row: Row) -> str:
        """Return the name, with whatever else sets one of its rows apart."""
        extra = (
            f"{key}={row.experiment[:_DIGEST_LENGTH] if key == 'experiment' else setting(row, key)}"
            for key in self.ambiguous
        )
        return listed([self.name, *extra])


def shared_name(series: Sequence[Series]) -> str:
    """Return what all the series have in common, as in "planar, bitflip"."""
    words = series[0].shared_words if series else {}
    if words.get("variant") == TWIRLED:
        words = words | {"noise": twirl_name(words.get("noise", "")), "variant": ""}
    return listed(words.values())


def notes_by_subject(notes: Sequence[tuple[str, str]]) -> list[str]:
    """Return each remark of the (subject, note) pairs once, after the subjects that it concerns."""
    remarks = [(each, subject) for subject, note in notes for each in note.split(NOTE_SEPARATOR)]
    sentences = []
    for remark, pairs in grouped(remarks, lambda pair: pair[0]).items():
        subjects = [subject for _, subject in pairs]
        if len(subjects) == len(notes) > 1:
            subjects = ["all"]
        elif len(subjects) > _MOST_SUBJECTS:
            subjects = [*subjects[:2], f"and {len(subjects) - 2} more"]
        sentences += [f"{'; '.join(subjects)}: {remark}."] * bool(remark)
    return sentences


def split_into_series(rows: Iterable[Row]) -> list[Series]:
    """Return the series that hold every row. Of repeats, the newest and best is kept."""
    given = newest(rows)
    renamed = [replace(row, code=family_name(row.code)) for row in given]
    by_code = grouped(renamed, lambda row: row.code)
    by_qubits = {code for code, group in by_code.items() if _lacks_distances(group)}
    rows = _with_following_students(
        [replace(row, distance=row.qubits) if row.code in by_qubits else row for row in renamed]
    )
    originals = {id(row): original for row, original in zip(rows, given, strict=True)}
    labels = {row.family: row.noise for row in reversed(rows) if row.family}
    found = [
        _series(group, labels, originals, "n" if group.rows[0].code in by_qubits else "d")
        for alike in grouped(rows, _shared_fields).values()
        for family in _families(alike)
        for group in split_by_settings(family)
    ]
    return list(_named(found)) if found else []


def curves_of(rows: Iterable[Row], *, along_student: bool = False) -> Curves:
    """Return the curves of a series against p, or of one teacher's rows against student_p."""
    points = [
        (
            row.distance,
            row.student_p if along_student else row.p,
            max(row.value, 0),
            _cautious_error(row),
        )
        for row in rows
        if not {DISAGREES, UNMIXED} & set(row.flags)
    ]
    return Curves.of(points, shared_shots=along_student)  # type: ignore[arg-type]


def family_name(code: str) -> str:
    """Return "planar" for "planar-5x7", so that rectangles of several sizes form one series."""
    family, _, shape = code.rpartition("-")
    sides = shape.split("x")
    return family if len(sides) == 2 and all(map(str.isdecimal, sides)) else code


def _lacks_distances(rows: Sequence[Row]) -> bool:
    """Return whether several codes under one name can be ordered only by their qubits."""
    sizes = {(row.distance, row.qubits) for row in rows}
    distances, qubits = ({size[at] for size in sizes} for at in (0, 1))
    is_mixed = "/" in rows[0].code and (None in distances or len(distances) < len(sizes))
    return len(qubits) > 1 and None not in qubits and (is_mixed or distances == {None})


def _is_divided_by_k(rows: Sequence[Row]) -> bool:
    return rows[0].quantity == INFORMATION and len({row.observables for row in rows} - {None}) > 1


def _divided_by_k(row: Row) -> Row:
    k = row.logical_qubits or (row.observables or 2) / 2
    numbers = {name: getattr(row, name) for name in ("value", "stderr", "low", "high")}
    return replace(row, **{name: value and value / k for name, value in numbers.items()})


def _cautious_error(row: Row) -> float:
    """Return the standard error, or a stand-in too large for a fit if the flags disown it."""
    if RARE in row.flags or NEAR_RESOLUTION in row.flags:
        return max(row.stderr, row.value, (row.high or 0) / 4)
    if WIDE_BRACKET in row.flags:
        return max(row.stderr, ((row.high or 0) - (row.low or 0)) / 2)
    return row.stderr


def _with_following_students(rows: list[Row]) -> list[Row]:
    """Drop the rate of a student who always assumes the true one, so that it makes one curve."""
    following = {
        noise
        for noise, group in grouped(rows, lambda row: row.student_noise).items()
        if all(row.student_p == row.p for row in group) and len({row.p for row in group}) > 1
    }
    return [replace(row, student_p=None) if row.student_noise in following else row for row in rows]


def _shared_fields(row: Row) -> tuple[Any, ...]:
    problem = (row.code, row.variant, row.rounds is None, row.distance is None, row.p is None)
    return *problem, row.student_noise, row.student_p, row.quantity, row.min_gap, row.sampling


def _families(rows: list[Row]) -> list[list[Row]]:
    """Group by the family of the noise or, where that is not known, by its label."""
    known = grouped((row for row in rows if row.family), lambda row: row.family).values()
    families = list(known)
    for label, unknown in grouped((r for r in rows if not r.family), lambda r: r.noise).items():
        namesakes = [group for group in known if label in {row.noise for row in group}]
        if len(namesakes) == 1 and not has_several_experiments(namesakes[0] + unknown):
            namesakes[0].extend(unknown)
        else:
            families.append(unknown)
    return families


def _series(group: Group, labels: dict[str, str], originals: dict[int, Row], size: str) -> Series:
    first, families = group.rows[0], {row.family for row in group.rows}
    fields = ("quantity", "code", "variant", "student_noise", "student_p", "sampling")
    names = {field: getattr(first, field) for field in fields} | {
        "noise": labels.get(max(families), first.noise),
        "family": max(families),
        "rounds": group.rounds,
        "metadata": group.settings,
    }

    def identity(row: Row) -> tuple[str, ...]:
        return tuple(setting(row, key) for key in group.ambiguous)

    best = [
        best_of(repeats)
        for alike in by_point(group.rows)
        for repeats in grouped(alike, identity).values()
    ]
    rows = tuple(map(_divided_by_k, best) if _is_divided_by_k(best) else best)
    given = tuple(originals[id(row)] for row in best)
    return Series(rows, given, size, names, group.ambiguous, len(families) > 1, {}, {})


def _named(series: list[Series]) -> Iterator[Series]:
    words = [_words(each.names) for each in series]
    namesakes = grouped(zip(series, words, strict=True), lambda pair: tuple(pair[1].values()))
    for pairs in namesakes.values():
        if len({each.names["family"] for each, _ in pairs}) > 1:
            for each, own in pairs:
                own["family"] = f"family={each.names['family'][:_DIGEST_LENGTH] or 'unknown'}"
    shared = {key: word for key, word in words[0].items() if all(w[key] == word for w in words)}
    for each, own in zip(series, words, strict=True):
        distinct = {key: word for key, word in own.items() if key not in shared}
        yield replace(each, own_words=distinct, shared_words=shared)


def _words(names: dict[str, Any]) -> dict[str, str]:
    assumed = names["student_p"]
    return {
        "code": names["code"],
        "noise": names["noise"],
        "family": "",
        "metadata": " ".join(f"{key}={value}" for key, value in names["metadata"].items()),
        "rounds": f"rounds={names['rounds']}" if names["rounds"] else "",
        "variant": names["variant"],
        "student_noise": f"assuming {names['student_noise']}" if names["student_noise"] else "",
        "student_p": "" if assumed is None else f"p_s={assumed:.10g}",
        "sampling": _SAMPLING.get(names["sampling"], names["sampling"]),
    }
