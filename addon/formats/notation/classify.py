"""Among all the fields of a text, those of its one pose, or the reason why there is none."""

import re
from dataclasses import replace
from itertools import pairwise

from ...core.errors import ExactRotateError
from .errors import NoRotation, several
from .readers import BY_SHAPE, RPY, RULES, Item, Reader, location
from .scanner import Field

_COMPILED = [(re.compile(rf"(?:{label})\(*$"), set(shapes.split("|")), read) for label, shapes, read in RULES]
_NOT_A_ROTATION = re.compile(
    r"axis|velocity|acceleration|colou?r|normal|direction|size|distortion"
    r"|children|nodes|joints|weights|indices|\b(?:min|max)$"
)
_NOT_VECTORS = BY_SHAPE.keys() - {"3"}


def items(fields: list[Field], *, marked: bool) -> tuple[list[Item], bool]:
    """The rotations, locations and scales among the fields, and whether other numbers were left out.

    In a tool's own text (`marked`), three numbers under an unknown key are not taken for angles.
    """
    found: list[Item] = []
    unknown: list[Field] = []
    for before, field in pairwise(fields):
        if (before.names, field.shape, field.label, field.paired) == (list("xyzw"), "x y z", "", True):
            raise ExactRotateError(
                "in x, y, z, w, x, y, z either three may be the quaternion's; name them qx, qy, qz"
            )
    for field in fields:
        if read := _rule(field):
            found += _read(read, field)
        else:
            unknown.append(field)
    if any(item.is_rotation and not item.spare for item in found):
        # Bare x, y and z beside a rotation are its place. A bare quaternion or matrix is a second rotation.
        extra = [
            field for field in unknown if (field.paired or not field.label) and field.shape in _NOT_VECTORS
        ]
        for field in extra:
            found += _read(location if field.shape == "x y z" else BY_SHAPE[field.shape], field)
        kept = [item for item in found if not item.spare]
        return kept, len(unknown) > len(extra) or len(kept) < len(found)
    usable = [field for field in unknown if field.shape in BY_SHAPE and (field.names or not field.argument)]
    usable = [field for field in usable if not _NOT_A_ROTATION.search(field.label)]
    if marked:
        usable = [field for field in usable if len(field.numbers) > 3 or not field.label]
    found += [item for field in usable for item in _read(BY_SHAPE[field.shape], field)]
    if not any(item.is_rotation for item in found):
        raise _why_none(unknown, found)
    return found, len(unknown) > len(usable)


def _rule(field: Field) -> Reader | None:
    if len(field.numbers) == 1 and "xformop" not in field.label:
        return None
    shape = field.shape
    fitting = [(shapes, read) for label, shapes, read in _COMPILED if label.search(field.label)]
    for shapes, read in fitting:
        if shape in shapes:
            return read
    if "timesamples" in field.label:
        raise ExactRotateError(
            f"{field.word:.60} is animated, so it holds several poses; give the value at one time"
        )
    # A word that promises a rotation or a place must keep the promise: the text may be cut off.
    if any(shapes != {RPY} for shapes, _ in fitting) and shape != "x y" and "scale" not in field.label:
        _refuse_list(field)
        has = f"only {', '.join(field.names)}" if field.names else f"{len(field.numbers)} numbers"
        flaw = field.flaw or "it is cut off, or not a notation that can be read"
        raise ExactRotateError(f"{field.label.split()[-1].strip('<(')!r} has {has}: {flaw}")
    return None


def _read(read: Reader, field: Field) -> list[Item]:
    if field.flaw:
        error = ExactRotateError if field.label else NoRotation
        raise error(f"the list of numbers cannot be read: {field.flaw}; give plain numbers")
    return [replace(item, word=field.word, decimals=field.decimals, end=field.end) for item in read(field)]


def _refuse_list(field: Field) -> None:
    rows = field.rows
    if not field.names and set(rows) in ({3}, {4}, {9}, {16}) and len(rows) > 1 and not field.flaw:
        raise ExactRotateError(
            f"the text holds {len(rows)} rows of {rows[0]} numbers: several rotations, or a matrix with rows "
            "missing or to spare; give one pose at a time"
        )


def _why_none(unknown: list[Field], found: list[Item]) -> ExactRotateError:
    for field in unknown:
        _refuse_list(field)
    if found:
        return NoRotation(f"the text has a {found[0].kind} but no rotation")
    if not unknown:
        return NoRotation("the text holds no rotation: it has no numbers")
    longest = max(unknown, key=lambda field: len(field.numbers))
    if longest.names:
        return NoRotation(f"the text holds no rotation: it names only {', '.join(longest.names)}")
    if longest.argument:
        return NoRotation("the text holds no rotation: it calls a function that is not known in this form")
    sizes = " + ".join(map(str, longest.rows[:6]))
    return NoRotation(
        "the text holds no rotation: expected 3 angles, the 4 numbers of a quaternion or the 9 or 16 of a "
        f"matrix, but the longest list has {sizes}; name its columns, as in tx ty tz qx qy qz qw"
    )


def require_one(found: list[Item]) -> None:
    """One pose may be written in several ways, as tf2_echo does, but in each way only once."""
    rotations = [item for item in found if item.is_rotation]
    if len({(item.kind, item.degrees) for item in rotations}) < len(rotations):
        raise several(len(rotations))
    if len(places := {item.values for item in found if item.kind == "location"}) > 1:
        raise several(len(places), "locations")
