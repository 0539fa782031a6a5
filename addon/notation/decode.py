"""From an item's numbers to a rotation in the tool's own frame, with an account of how."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ..core import algebra
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.quaternion import Quaternion
from ..core.steps import AXES
from .frames import Placement
from .items import Item
from .tolerances import (
    FULL_TURN,
    LAST_ROW_NOISE,
    MAX_NUMBER,
    MAX_SKEW,
    PRINTED_NOISE,
    SINGULAR_RATIO,
    UNREAL_3_ANGLE,
)
from .tools import Tool


class Unsettled(ExactRotateError):
    """The tool's name does not say enough, but one of its variants may."""


@dataclass(frozen=True)
class Value:
    placement: Placement
    form: str  # as in "quaternion, w last"
    notes: tuple[str, ...] = ()


def value(item: Item, tool: Tool, inverted: bool = False) -> Value:
    require_finite(item)
    if item.kind == "matrix":
        return _matrix(item, tool, inverted)
    return _KINDS[item.kind](item, tool)


def require_finite(item: Item) -> None:
    if not all(abs(number) < MAX_NUMBER for number in item.values):
        raise ExactRotateError(
            f"there is NaN, infinity or a number beyond 1e100 in the {item.kind}; correct it"
        )


def listed(numbers: Array | tuple[float, ...]) -> str:
    return f"({', '.join(f'{number:.4g}' for number in numbers)})"


def _quaternion(item: Item, tool: Tool) -> Value:
    layout = item.layout or tool.quaternion
    if layout is None:
        raise ExactRotateError(f"{tool.label} has no order for the four numbers of a quaternion; name them")
    given = Quaternion([item.values[layout.index(name)] for name in "wxyz"])
    rotation, norm = given.normalized(), float(given.norm())
    place = {"wxyz": "w first", "xyzw": "w last"}.get(layout, "named components")
    notes = (f"normalized from length {norm:.6g}",) if abs(norm - 1) > PRINTED_NOISE else ()
    return Value(Placement(rotation), f"quaternion, {place}", notes)


def _angles(item: Item, tool: Tool) -> Value:
    if tool.rotation_vector and item.layout != "rpy" and item.order is None:
        return _rotation_vector(item, tool)
    if tool.angles is None:
        error = Unsettled if tool.family else ExactRotateError
        raise error(f"{tool.label} has no notation of three angles; give a quaternion or a matrix")
    if item.layout == "rpy" and not tool.world.endswith("Z up"):
        raise ExactRotateError(
            f"roll, pitch and yaw are not {tool.title or tool.label}'s names; give its angles as x, y and z"
        )
    usual = tool.angles
    if item.moving not in (None, usual.moving):
        raise ExactRotateError(
            f"the text states {'moving' if item.moving else 'fixed'} axes, which {tool.label} does not use; "
            "choose another tool"
        )
    if tool.root == "unreal" and not item.decimals and max(map(abs, item.values)) >= UNREAL_3_ANGLE:
        raise ExactRotateError(
            "angles this large may be in Unreal Engine 3's units, of which 65,536 make a turn; "
            "give them in degrees, with a decimal point"
        )
    order = item.order or usual.order
    if order != usual.order and not usual.any_order:
        raise ExactRotateError(
            f"the text states the order {order}, but {tool.title}'s is always {usual.order}; "
            "choose another tool"
        )
    degrees = usual.degrees if item.degrees is None else item.degrees
    by_caption = item.listed if tool.world.endswith("Z up") else None
    axes = "xyz" if item.layout else by_caption or usual.listed
    if usual.in_order and not item.layout and order is not None:
        return _euler_angles(replace(item, order=order, degrees=degrees, moving=usual.moving), tool)
    if order is None or degrees is None or axes is None:
        raise Unsettled("the order or the unit of the angles is not known")
    xyz = np.multiply([item.values[axes.index(axis)] for axis in "xyz"], usual.signs)
    rotation = Quaternion.from_euler(xyz, order, intrinsic=usual.moving, degrees=degrees)
    unit = "degrees" if degrees else "radians"
    if item.layout == "rpy" or usual.signs != (1, 1, 1):
        names = [{"x": "roll", "y": "pitch", "z": "yaw"}[axis] for axis in axes]
        form = f"{names[0]}, {names[1]} and {names[2]} in {unit}"
    else:
        form = f"Euler angles in {unit}, about {'moving' if usual.moving else 'fixed'} {', '.join(order)}"
    return Value(Placement(rotation), form, _doubt(degrees, np.abs(xyz).max()))


def _euler_angles(item: Item, tool: Tool) -> Value:
    axes, degrees = item.order or "", bool(item.degrees)
    steps = [
        Quaternion.from_axis_angle(AXES[axis], angle, degrees=degrees)
        for axis, angle in zip(axes.lower(), item.values, strict=True)
    ]
    rotation = reduce(operator.matmul, steps if item.moving else steps[::-1])
    unit = "degrees" if degrees else "radians"
    about = f"{'moving' if item.moving else 'fixed'} {', '.join(axes)}"
    form = (
        f"Euler angles in {unit}, about {about} and listed so"
        if axes[1:]
        else f"angle in {unit}, about {axes}"
    )
    return Value(Placement(rotation), form, _doubt(degrees, max(map(abs, item.values))))


def _doubt(degrees: bool | None, angle: float) -> tuple[str, ...]:
    large = not degrees and angle > FULL_TURN
    return (f"{angle:.4g} radians is more than a full turn, so check the unit",) if large else ()


def _rotation_vector(item: Item, tool: Tool) -> Value:
    rotation = Quaternion.from_rotvec(item.values, degrees=bool(item.degrees))
    form = f"rotation vector in {'degrees' if item.degrees else 'radians'}"
    return Value(Placement(rotation), form, _doubt(item.degrees, math.hypot(*item.values)))


def _axis_angle(item: Item, tool: Tool) -> Value:
    axis, angle = item.values[:3], item.values[3]
    rotation = Quaternion.from_axis_angle(axis if angle else (1, 0, 0), angle, degrees=bool(item.degrees))
    form = f"axis and angle in {'degrees' if item.degrees else 'radians'}"
    return Value(Placement(rotation), form, _doubt(item.degrees, abs(angle)))


def square(item: Item, tool: Tool) -> tuple[Array, str]:
    """The matrix that acts on column vectors, and whether the text lists its rows or its columns."""
    layouts = {None: tool.flat, "lines": tool.lines, "wrapped": tool.flat or tool.lines}
    layout = layouts.get(item.layout, item.layout)
    if layout is None:
        raise Unsettled("the matrix may be listed by rows or by columns")
    size = math.isqrt(len(item.values))
    matrix = np.reshape(item.values, (size, size))
    return matrix if layout == "rows" else matrix.T, layout


def _matrix(item: Item, tool: Tool, inverted: bool) -> Value:
    matrix, layout = square(item, tool)
    linear, size = matrix[:3, :3], len(matrix)
    if size == 4 and np.abs(matrix[3] - (0, 0, 0, 1)).max() > LAST_ROW_NOISE:
        raise ExactRotateError(
            f"the matrix is far from a rotation: its last {layout[:-1]} is {listed(matrix[3])}, not "
            "(0, 0, 0, 1), as in a projection or a list of several quaternions; "
            "give one pose"
        )
    # The inverse of a scaled rotation is scaled along its rows.
    sides = [linear, linear.T] if inverted else [linear]
    scales = [algebra.norm(side.T) for side in sides]
    if not all(scale.min() > SINGULAR_RATIO * scale.max() for scale in scales):
        raise ExactRotateError(
            "the matrix is singular (it flattens space), so it is not a rotation; check its numbers"
        )
    skew, scale = min(((_skew(side / scale), scale) for side, scale in zip(sides, scales, strict=True)),
                      key=lambda pair: pair[0])  # fmt: skip
    off_square = math.degrees(math.asin(min(skew, 1.0)))
    if skew > MAX_SKEW:
        raise ExactRotateError(
            f"the matrix is far from a rotation: its axes are up to {off_square:.3g}° off square; "
            "check the order of its numbers"
        )
    rotation = Quaternion.from_matrix(linear)
    placement, notes = Placement(rotation, matrix[:3, 3] if size == 4 else None), []
    off_unit = np.abs(scale - 1).max()
    if off_unit > max(PRINTED_NOISE, 10.0 ** -max(item.decimals, 2)):
        notes.append(f"scale {listed(scale)} left out")
        placement = replace(placement, scale=rotation.to_matrix(3).T @ linear)
        off_unit = 0.0
    if max(skew, off_unit) > PRINTED_NOISE:
        notes.append(f"corrected to the nearest rotation (its axes were {off_square:.2g}° off square)")
    return Value(placement, f"{size}x{size} matrix by {layout}", tuple(notes))


def _skew(units: Array) -> float:
    return float(np.abs(units.T @ units - np.eye(3)).max())


_KINDS: dict[str, Callable[[Item, Tool], Value]] = {
    "quaternion": _quaternion,
    "angles": _angles,
    "Euler angles": _euler_angles,
    "rotation vector": _rotation_vector,
    "axis and angle": _axis_angle,
}
