"""The forms in which noise that is not Pauli can be sampled."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from css_decoders.noise.kraus import Noise
from css_decoders.noise.pauli import PauliNoise
from css_decoders.noise.rotation import Rotation, rotated_back

_AFTER_UNDOING = "undone-and-"


def variants_of(noise: Noise, *, undo_angle: ArrayLike | None = None) -> dict[str, Noise]:
    """Return every form of a model, by label. Each is Pauli noise, or a rotation to be measured.

    Pauli noise is itself, with the label "". Any other channel gives "twirled". A rotation gives
    "undone", "twirled" and "measured". With `undo_angle` it also gives "undone-and-twirled" and
    "undone-and-measured", which are first rotated back by that angle, right or wrong.
    """
    if not isinstance(noise, Rotation):
        if undo_angle is not None:
            raise ValueError("Only a rotation has an angle to undo. Leave undo_angle out.")
        return {"": noise} if isinstance(noise, PauliNoise) else {"twirled": noise.twirled()}
    forms: dict[str, Noise] = {"undone": noise.undone(), "twirled": noise.twirled()}
    if undo_angle is not None:
        forms[f"{_AFTER_UNDOING}twirled"] = noise.twirled(undo_angle=undo_angle)
    forms["measured"] = noise
    if undo_angle is not None:
        forms[f"{_AFTER_UNDOING}measured"] = rotated_back(noise, undo_angle)
    return forms


def chosen_variants(
    noise: Noise, names: Sequence[str] | None, *, undo_angle: ArrayLike | None = None
) -> dict[str, Noise]:
    """Return the forms with these labels, or by default those that are Pauli noise."""
    forms = variants_of(noise, undo_angle=undo_angle)
    if names is None:
        return {name: form for name, form in forms.items() if isinstance(form, PauliNoise)}
    for name in names:
        if name not in forms:
            remedy = f"Choose from {', '.join(forms)}" if any(forms) else "Leave it out"
            raise ValueError(f"This noise has no variant {name!r}. {remedy}.")
    return {name: forms[name] for name in names}


def with_undoing(names: Sequence[str]) -> list[str]:
    """Return the labels that a user's choice stands for when there is an angle to undo."""
    added = [f"{_AFTER_UNDOING}{name}" for name in names if name in ("twirled", "measured")]
    if not added and not any(name.startswith(_AFTER_UNDOING) for name in names):
        raise ValueError(
            "The variant undone has the true angle undone, so no other applies. Leave the angle "
            "to undo out, or add the variant twirled or measured."
        )
    return list(dict.fromkeys([*names, *added]))
