"""Among all the fields of a text, those of its one pose, or the reason why there is none."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

from ...core.errors import ExactRotateError
from ..errors import NoRotation, several
from ..items import Item
from .readers import BY_SHAPE, NOT_A_ROTATION, RPY, RULES, Reader, is_unit, location
from .scanner import Field

_COMPILED = [(re.compile(rf"(?:{label})\(*$"), set(shapes.split("|")), read) for label, shapes, read in RULES]
_NOT_VECTORS = BY_SHAPE.keys() - {"3"}
_LABEL_LENGTH = 200


@dataclass(frozen=True)
class Found:
    items: list[Item]  # rotations, locations and scales
    used: list[Field]
    left: list[Field]


def find(fields: list[Field], called: list[Item], *, marked: bool) -> Found:
    """The items among the fields, after those that `functions` has read.

    In a tool's own text (`marked`), three numbers under an unknown key are not taken for angles.
    """
    for before, field in pairwise(fields):
        if (before.names, field.shape, field.label, field.paired) == (list("xyzw"), "x y z", "", True):
            raise ExactRotateError(
                "in x, y, z, w, x, y, z either three may be the quaternion's; name them qx, qy, qz"
            )
    fields = [_with_zeros(field) for field in _with_later_components(fields)]
    read = {index: _read(reader, field) for index, field in enumerate(fields) if (reader := _rule(field))}
    known = [*called, *(item for items in read.values() for item in items)]
    unknown = {index: field for index, field in enumerate(fields) if index not in read}
    if any(item.is_rotation and not item.spare for item in known):
        read = {index: items for index, items in read.items() if not items[0].spare}
        # Bare x, y and z beside a rotation are its place. A bare quaternion or matrix is a second rotation.
        for index, field in unknown.items():
            if (field.paired or not field.label) and field.shape in _NOT_VECTORS:
                read[index] = _read(location if field.shape == "x y z" else BY_SHAPE[field.shape], field)
    else:
        for index, field in unknown.items():
            if _may_be_a_rotation(field, marked):
                read[index] = _read(BY_SHAPE[field.shape], field)
    items = [*called, *(item for items in read.values() for item in items)]
    if not any(item.is_rotation for item in items):
        raise _why_none(list(unknown.values()), items)
    left = [field for index, field in enumerate(fields) if index not in read]
    return Found(items, [fields[index] for index in read], left)


def _may_be_a_rotation(field: Field, marked: bool) -> bool:
    if (
        field.shape not in BY_SHAPE
        or (field.argument and not field.names)
        or NOT_A_ROTATION.search(field.label)
    ):
        return False
    return not marked or len(field.numbers) > 3 or not field.label


def _with_zeros(field: Field) -> Field:
    """A ROS message need not name its zeros. A quaternion that ends with w and has the length 1 is whole."""
    missing = [name for name in "xyz" if name not in field.names]
    if field.names[-1:] != ["w"] or not missing or not is_unit(field.numbers):
        return field
    if not re.search(r"(?:orientation|rotation)\(*$", field.label):
        return field
    return replace(field, names=missing + field.names, numbers=[0.0] * len(missing) + field.numbers)


def _with_later_components(fields: list[Field]) -> list[Field]:
    """`rotation.set(1, 2, 3); rotation.y = 5` as the one list 1, 5, 3."""
    result: list[Field] = []
    vectors: dict[str, Field] = {}
    for field in fields:
        earlier = vectors.get(field.label) if field.names and {*field.names} < {*"xyz"} else None
        if earlier is None:
            result.append(field)
            if field.label.endswith(" set(") and field.shape == "3":
                vectors[" ".join(field.label.split()[-3:-1])] = field
            continue
        for name, number in zip(field.names, field.numbers, strict=True):
            earlier.numbers["xyz".index(name)] = number
        earlier.spans += field.spans
        earlier.units |= field.units
        earlier.flaw = earlier.flaw or field.flaw
    return result


@lru_cache(maxsize=256)
def _rules_for(label: str) -> list[tuple[set[str], Reader]]:
    return [(shapes, read) for pattern, shapes, read in _COMPILED if pattern.search(label)]


def _rule(field: Field) -> Reader | None:
    if len(field.numbers) == 1 and "xformop" not in field.label:
        return None
    shape, fitting = field.shape, _rules_for(field.label[-_LABEL_LENGTH:])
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
        flaw = field.flaw or "it is cut off, has a variable, or is not a notation that can be read"
        raise ExactRotateError(
            f"{field.label.split()[-1].strip('<(')!r} has {has}: {flaw}; give all of its numbers"
        )
    return None


def _read(read: Reader, field: Field) -> list[Item]:
    if field.flaw:
        error = ExactRotateError if field.label else NoRotation
        raise error(f"the list of numbers cannot be read: {field.flaw}; give plain numbers")
    named, called = bool(field.names), field.label.endswith("(")
    return [
        replace(item, word=field.word, decimals=field.decimals, end=field.end, named=named, called=called)
        for item in read(field)
    ]


def _refuse_list(field: Field) -> None:
    rows = field.rows
    if not field.names and set(rows) in ({3}, {4}, {9}, {16}) and len(rows) > 1 and not field.flaw:
        raise ExactRotateError(
            f"the text holds {len(rows)} rows of {rows[0]} numbers: several rotations, or a matrix with rows "
            "missing or to spare; give one pose at a time"
        )


def _why_none(unknown: list[Field], found: list[Item]) -> ExactRotateError:
    for field in unknown:
        if not field.argument:
            _refuse_list(field)
    if found:
        return NoRotation(f"the text has a {found[0].kind} but no rotation; paste the rotation too")
    if not unknown:
        return NoRotation("the text holds no rotation: it has no numbers; copy the rotation again")
    longest = max(unknown, key=lambda field: len(field.numbers))
    if longest.names:
        return NoRotation(
            f"the text holds no rotation: it names only {', '.join(longest.names)}; give all of its numbers"
        )
    if longest.argument:
        return NoRotation(
            f"the text holds no rotation: it has a call that is not known in this form ({longest.argument}); "
            "give plain numbers and not variables, or paste the result of the call"
        )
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
