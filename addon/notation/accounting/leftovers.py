"""All of the text is accounted for, or it is refused. `require_all` is the one place that sees to that.

The other modules only take what they know. What they leave must be known to be harmless: no code changes the
pose (`dataflow`), and no other word or list of numbers is a second rotation or changes what the numbers mean.
Other keys, names and prose are harmless, or a message with a time stamp could not be read.
"""

import numpy as np

from ...core.errors import ExactRotateError
from ..errors import computes
from ..items import Item
from ..parse.readers import NOT_A_ROTATION
from ..parse.scanner import Field
from ..rewrite.normalize import TAKEN
from ..tolerances import MAX_SKEW
from . import dataflow
from . import vocabulary as words


def require_all(text: str, used: list[Field], left: list[Field], items: list[Item]) -> None:
    """`used` are the fields that the pose was read from, and `left` the others."""
    characters = list(text)
    for start, end in (span for taken in used for span in taken.spans):
        characters[start:end] = TAKEN * (end - start)
    rest = "".join(characters)
    variables = dataflow.follow(rest)
    _require_one_item(rest)
    if any(item.is_rotation and not (item.layout or item.called) for item in items):
        _require_listed_order(rest, variables)
    kinds: set[str] = {item.kind for item in items if item.is_rotation}
    for pattern, applies_to, advice in words.CHANGES_MEANING:
        if (not applies_to or applies_to in kinds) and (found := pattern.search(rest)):
            raise ExactRotateError(f"the text says {found[found.lastindex or 0]!r:.40}, {advice}")
    keys = {other.label.rpartition(" ")[2] for other in left}
    if "angles" in kinds and (names := next((names for names in words.OTHER_ANGLES if names <= keys), None)):
        raise ExactRotateError(f"the angles {', '.join(sorted(names))} are not known; give them as steps")
    for other in left:
        if _is_rotation(other, kinds):
            raise ExactRotateError(
                f"the text holds several rotations, or more of one than can be read: {other.word!r:.40} "
                "is left over; give one whole pose at a time"
            )


def _require_one_item(text: str) -> None:
    """`camera.position` is not the place of `mesh.rotation`."""
    attributes = list(words.ATTRIBUTE_SET.finditer(text))
    placed = {attribute["item"] for attribute in attributes if attribute["place"]}
    rotated = {attribute["item"] for attribute in attributes if not attribute["place"]}
    if placed and rotated and not placed & rotated:
        raise ExactRotateError(
            f"the location is that of {min(placed)[:-1]:.40}, but the rotation that of "
            f"{min(rotated)[:-1]:.40}; give one pose at a time"
        )


def _require_listed_order(text: str, variables: set[str]) -> None:
    """Code that picks numbers out of a bare list may put them in another tool's order."""
    picked: dict[str, list[str]] = {}
    for name, index, matlab_index in words.INDEXED.findall(text):
        picked.setdefault(name, []).append(index or matlab_index)
    w_first = set(words.W_FROM_FIRST.findall(text))
    for name in sorted(variables & picked.keys()):
        indices = picked[name]
        are_plain = all(index.removeprefix("-").isdigit() for index in indices)  # no slice, and no variable
        if not are_plain or indices != sorted(indices) or name in w_first:
            raise computes(f"another order of the numbers in {name:.40}")


def _is_rotation(other: Field, kinds: set[str]) -> bool:
    key = other.label.rstrip("(").rpartition(" ")[2]
    if NOT_A_ROTATION.search(key):
        return False
    if {"roll", "pitch", "yaw"} & {*other.names}:
        return True
    is_w = other.names == ["w"] and abs(other.numbers[0]) <= 1  # and not an image's width
    if "angles" in kinds and (is_w or words.PART_OF_ANGLES.fullmatch(key)):
        return True
    if len(other.numbers) < 3:  # Beside its matrix, NeRF's "rotation" is the step from frame to frame.
        return bool(other.word and words.ONE_ANGLE.search(key)) and (key, kinds) != ("rotation", {"matrix"})
    return bool(words.A_ROTATION.search(key)) or _has_unit_length(other.numbers)


def _has_unit_length(numbers: list[float]) -> bool:
    """As a quaternion has, and the rows of a rotation matrix."""
    if len(numbers) not in (4, 9, 12, 16) or not all(abs(number) < 1e9 for number in numbers):
        return False
    rows = np.reshape(numbers, (-1, 3 if len(numbers) == 9 else 4))
    rows = rows[:3, :3] if len(rows) > 1 else rows
    return bool(np.abs(rows @ rows.T - np.eye(len(rows))).max() < MAX_SKEW / 10)
