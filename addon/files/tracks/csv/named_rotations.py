"""The rotation in a CSV's named columns. What the names leave open is asked."""

import math

import numpy as np

from ....core.arrays import Array
from ....core.errors import ExactRotateError
from ....core.euler import ORDERS
from ....core.quaternion import Quaternion
from ....notation.tolerances import FULL_TURN
from ..common import rotations
from ..common.choices import Choices
from ..tables.columns import ANGLE_UNITS, Column, Group
from ..tables.rows import Rows

_UNITS = {"deg": "degrees", "rad": "radians"}
_RARE_UNITS_IN_DEGREES = {"mrad": math.degrees(0.001), "cdeg": 0.01, "gon": 0.9}
_PLACES_OF_W = {"wxyz": "w first", "xyzw": "w last"}
_ORDERS = {order.lower(): f"{order} Euler" for order in ORDERS[:6]} | {"rotvec": "rotation vector"}


def columns_of(group: Group) -> list[Column]:
    if group.kind == "matrix":
        return group.entries(4, 4) or group.entries(3, 3)
    if group.kind == "roll pitch yaw" and len(group.parts) < 3 and set(group.parts) != {"z"}:
        missing = [
            name
            for part, name in zip("xyz", ("roll", "pitch", "yaw"), strict=True)
            if part not in group.parts
        ]
        raise ExactRotateError(
            f"the header has {group.label}, but no {' or '.join(missing)}; add it, with zeros if need be"
        )
    return group.in_order()


def read(group: Group, rows: Rows, choices: Choices, notes: list[str]) -> tuple[Quaternion, str]:
    """The rotations and how they were read. The values of `rows` start with those of `columns_of`."""
    values = rows.values[:, : len(columns_of(group))]
    if group.kind == "matrix":
        size = math.isqrt(values.shape[1])
        return rotations.from_matrices(values.reshape(-1, size, size), rows.line, notes), "matrix by rows"
    if group.kind == "quaternion":
        order = _quaternion_order(group, choices)
        wxyz = values[:, [order.index(part) for part in "wxyz"]]
        place = "" if "w" in group.parts else f", with {_PLACES_OF_W[order]}"
        return rotations.from_quaternions(wxyz, rows.line), f"quaternion from {group.label}{place}"
    angles = np.zeros((len(values), 3))
    angles[:, 3 - values.shape[1] :] = values
    unit, order = _angle_unit(group, angles, rows, choices), _angle_order(group, angles, choices)
    if any("heading" in column.words for column in group.parts.values()):
        notes.append(
            "The heading was read as a right-handed yaw about Z. A compass runs that way only if Z is "
            "down, so check which way the object rotates."
        )
    how = f"{_ORDERS[order]} in {_UNITS.get(unit, unit)} from {group.label}"
    if unit in _RARE_UNITS_IN_DEGREES:
        angles, unit = angles * _RARE_UNITS_IN_DEGREES[unit], "deg"
    if order == "rotvec":
        return Quaternion.from_rotvec(angles, degrees=unit == "deg"), how
    return Quaternion.from_euler(angles, order.upper(), degrees=unit == "deg"), how


def _quaternion_order(group: Group, choices: Choices) -> str:
    # In mathematics and in flight control, q0 is the scalar. A quat_0 may be any library's first number.
    if "w" in group.parts or ("0" in group.parts and "q" in group.words and not choices.given("quaternion")):
        return "wxyz"
    return choices.ask("quaternion", f"the file does not show which of {group.label} is w", _PLACES_OF_W)


def _angle_unit(group: Group, angles: Array, rows: Rows, choices: Choices) -> str:
    stated = {column.unit for column in group.parts.values() if column.unit}
    if len(stated) > 1 or not stated <= set(ANGLE_UNITS):
        raise ExactRotateError(
            f"the columns {group.label} must be all in degrees or all in radians; convert them"
        )
    if unit := choices.given("angle") or next(iter(stated), None):
        return unit
    if unknown := next((column for column in group.parts.values() if column.has_unknown_unit), None):
        return choices.ask("angle", f"the unit of the column {unknown.name!r:.50} is not known", _UNITS)
    if group.kind == "rotation vector" or not angles.any():
        return "rad"
    if "°" in rows.table.rows[0] or _only_degrees_fit(angles):
        return "deg"
    return choices.ask("angle", "the file does not show the unit of its angles", _UNITS)


def _only_degrees_fit(angles: Array) -> bool:
    """Radians pass a full turn too if they keep counting, but only gradually, and about one axis."""
    beyond = np.abs(angles) > FULL_TURN
    if beyond[0].any() or beyond.any(axis=0).sum() > 1:
        return True
    return bool(
        beyond.any()
        and (np.abs(np.diff(angles, axis=0)).max() > math.pi or np.abs(angles).max() > 4 * FULL_TURN)
    )


def _angle_order(group: Group, angles: Array, choices: Choices) -> str:
    if order := choices.given("order"):
        return order
    if group.kind == "rotation vector":
        return "rotvec"
    # About one axis at a time, all readings agree.
    if group.kind == "roll pitch yaw" or np.count_nonzero(angles, axis=1).max() <= 1:
        return "xyz"
    options = _ORDERS | {
        "xyz": "XYZ Euler, Blender's default",
        "rotvec": "rotation vector: the axis times the angle",
    }
    return choices.ask("order", f"the file does not show in which order {group.label} rotate", options)
