"""Greek letters and signs, spelled out for an encoding that lacks them, such as Windows' cp1252."""

import codecs
import io
import unicodedata

_HANDLER = "css_decoders.spelled"
_SIGNS = {
    "′": "'",
    "−": "-",
    "–": "-",
    "±": "+/-",
    "×": "x",
    "·": "*",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "∝": "~",
    "→": "->",
    "∞": "inf",
    "√": "sqrt",
    "²": "^2",
    "³": "^3",
    "⟨": "<",
    "⟩": ">",
}


def spell_out_missing_characters(*streams: object) -> None:
    """Make text streams write, say, "alpha" for α wherever their encoding has no α."""
    codecs.register_error(_HANDLER, _spell_out)
    for stream in streams:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


def _spelled(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    match unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split():
        case ["GREEK", case, "LETTER", name]:
            return name.title() if case == "CAPITAL" else name.lower()
    plain = unicodedata.normalize("NFKC", character)
    return plain.encode("ascii", "backslashreplace").decode()
