"""The forms in which noise that is not Pauli can be sampled."""

from collections.abc import Sequence
from typing import TypeAlias

from numpy.typing import ArrayLike

from css_decoders.noise.heralded import HeraldedNoise
from css_decoders.noise.kraus import KrausNoise, Noise
from css_decoders.noise.rotation import Rotation, rotated_back

# Any noise that can be sampled.
Model: TypeAlias = Noise | HeraldedNoise

_AFTER_UNDOING = "undone-and-"


def variants_of(noise: Model, *, undo_angle: ArrayLike | None = None) -> dict[str, Model]:
    """Return every form of a model, by label.

    Pauli noise, heralded or not, is itself, with the label "". A channel gives "twirled". A
    rotation gives "undone", "twirled" and "measured". With `undo_angle` it also gives
    "undone-and-twirled" and "undone-and-measured", first rotated back by that angle.
    """
    if not isinstance(noise, Rotation):
        if undo_angle is not None:
            raise ValueError("Only a rotation has an angle to undo. Leave undo_angle out.")
        return {"twirled": noise.twirled()} if isinstance(noise, KrausNoise) else {"": noise}
    forms: dict[str, Model] = {"undone": noise.undone(), "twirled": noise.twirled()}
    if undo_angle is not None:
        forms[f"{_AFTER_UNDOING}twirled"] = noise.twirled(undo_angle=undo_angle)
    forms["measured"] = noise
    if undo_angle is not None:
        forms[f"{_AFTER_UNDOING}measured"] = rotated_back(noise, undo_angle)
    return forms


def chosen_variants(
    noise: Model, names: Sequence[str] | None, *, undo_angle: ArrayLike | None = None
) -> dict[str, Model]:
    """Return the forms with these labels, or by default all but the measured."""
    forms = variants_of(noise, undo_angle=undo_angle)
    if names is None:
        return {name: form for name, form in forms.items() if not isinstance(form, Rotation)}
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
