"""The parts of a pose that a text gives, and the rotation that each one means in a tool's own frame."""

import math
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Literal

import numpy as np

from ..core import algebra
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.quaternion import Quaternion
from ..core.steps import AXES
from .errors import several
from .frames import Placement
from .tolerances import (
    FULL_TURN,
    LAST_ROW_NOISE,
    MAX_NUMBER,
    MAX_SKEW,
    PRINTED_NOISE,
    SINGULAR_RATIO,
    UNIT_LENGTH_NOISE,
    UNREAL_3_ANGLE,
)
from .tools import TOOLS, Tool

# The tools to offer when a text names none.
PLAIN: tuple[str, ...] = ("wxyz",)  # Blender's axes, under no tool's name
WITH_QUATERNIONS = (
    "wxyz",
    "xyzw",
    "unity",
    "unreal",
    "gltf",
    "godot",
    "three",
    "ros",
    "usd",
    "usd-z",
    "colmap",
)
WITH_ANGLES = ("blender", "unity", "unreal", "godot", "three", "ros", "usd", "usd-z", "opencv")
BY_COLUMNS = ("blender-columns", "gltf", "three", "opengl", "usd", "usd-z", "unreal")

_MAX_OPERATIONS = 64

# "angles" follow a tool's convention. "Euler angles" have their own sequence, and are listed in its order.
Kind = Literal[
    "quaternion", "angles", "Euler angles", "rotation vector", "axis and angle", "matrix", "location", "scale"
]


@dataclass(frozen=True)
class PosePart:
    """A rotation, location or scale, with all that the text says about it. The tool decides what is None."""

    kind: Kind
    values: tuple[float, ...] = ()
    layout: str | None = None  # the names of the values in their order, or how a matrix is listed
    order: str | None = None
    degrees: bool | None = None
    moving: bool | None = None  # whether the axes move along
    listed: str | None = None  # the axes of three bare angles, if a caption calls them roll, pitch and yaw
    named: bool = False  # whether each number has its own name
    from_call: bool = False  # whether the numbers are a function's arguments
    tools: tuple[str, ...] = PLAIN  # the tools that write such text
    fallback: bool = False  # whether it counts only if the text has no other rotation
    metres: float | None = None  # in one unit of its length
    key: str = ""  # the key or function that it stands under
    decimals: int = 0

    @property
    def is_rotation(self) -> bool:
        return self.kind not in ("location", "scale")


def has_unit_length(numbers: Sequence[float]) -> bool:
    return abs(math.hypot(*numbers) - 1) < UNIT_LENGTH_NOISE


class Underspecified(ExactRotateError):
    """The tool leaves the order or the unit open. One of its variants may supply it."""


@dataclass(frozen=True)
class DecodedPart:
    """A rotation, with an account of how it was read."""

    placement: Placement
    form: str  # as in "quaternion, w last"
    notes: tuple[str, ...] = ()


def decode(part: PosePart, tool: Tool, inverted: bool = False) -> DecodedPart:
    require_finite(part)
    if part.kind == "matrix":
        return _matrix(part, tool, inverted)
    return _KINDS[part.kind](part, tool)


def require_finite(part: PosePart) -> None:
    if not all(abs(number) < MAX_NUMBER for number in part.values):
        raise ExactRotateError(
            f"there is NaN, infinity or a number beyond 1e100 in the {part.kind}; correct it"
        )


def format_numbers(numbers: Array | tuple[float, ...]) -> str:
    return f"({', '.join(f'{number:.4g}' for number in numbers)})"


def _quaternion(part: PosePart, tool: Tool) -> DecodedPart:
    layout = part.layout or tool.quaternion
    if layout is None:
        raise ExactRotateError(f"{tool.label} has no order for the four numbers of a quaternion; name them")
    given = Quaternion([part.values[layout.index(name)] for name in "wxyz"])
    rotation, norm = given.normalized(), float(given.norm())
    place = {"wxyz": "w first", "xyzw": "w last"}.get(layout, "named components")
    notes = (f"normalized from length {norm:.6g}",) if abs(norm - 1) > PRINTED_NOISE else ()
    return DecodedPart(Placement(rotation), f"quaternion, {place}", notes)


def _angles(part: PosePart, tool: Tool) -> DecodedPart:
    if tool.rotation_vector and part.layout != "rpy" and part.order is None:
        return _rotation_vector(part, tool)
    if tool.angles is None:
        error = Underspecified if tool.family else ExactRotateError
        raise error(f"{tool.label} has no notation of three angles; give a quaternion or a matrix")
    if part.layout == "rpy" and not tool.world.endswith("Z up"):
        raise ExactRotateError(
            f"roll, pitch and yaw are not {tool.title or tool.label}'s names; give its angles as x, y and z"
        )
    usual = tool.angles
    if part.moving not in (None, usual.moving):
        raise ExactRotateError(
            f"the text states {'moving' if part.moving else 'fixed'} axes, which {tool.label} does not use; "
            "choose another tool"
        )
    if tool.root == "unreal" and not part.decimals and max(map(abs, part.values)) >= UNREAL_3_ANGLE:
        raise ExactRotateError(
            "angles this large may be in Unreal Engine 3's units, of which 65,536 make a turn; "
            "give them in degrees, with a decimal point"
        )
    order = part.order or usual.order
    if order != usual.order and not usual.any_order:
        raise ExactRotateError(
            f"the text states the order {order}, but {tool.title}'s is always {usual.order}; "
            "choose another tool"
        )
    degrees = usual.degrees if part.degrees is None else part.degrees
    by_caption = part.listed if tool.world.endswith("Z up") else None
    axes = "xyz" if part.layout else by_caption or usual.listed
    if usual.in_order and not part.layout and order is not None:
        return _euler_angles(replace(part, order=order, degrees=degrees, moving=usual.moving), tool)
    if order is None or degrees is None or axes is None:
        raise Underspecified("the order or the unit of the angles is not known")
    xyz = np.multiply([part.values[axes.index(axis)] for axis in "xyz"], usual.signs)
    rotation = Quaternion.from_euler(xyz, order, intrinsic=usual.moving, degrees=degrees)
    unit = "degrees" if degrees else "radians"
    if part.layout == "rpy" or usual.signs != (1, 1, 1):
        names = [{"x": "roll", "y": "pitch", "z": "yaw"}[axis] for axis in axes]
        form = f"{names[0]}, {names[1]} and {names[2]} in {unit}"
    else:
        form = f"Euler angles in {unit}, about {'moving' if usual.moving else 'fixed'} {', '.join(order)}"
    return DecodedPart(Placement(rotation), form, _unit_warning(degrees, np.abs(xyz).max()))


def _euler_angles(part: PosePart, tool: Tool) -> DecodedPart:
    axes, degrees = part.order or "", bool(part.degrees)
    steps = [
        Quaternion.from_axis_angle(AXES[axis], angle, degrees=degrees)
        for axis, angle in zip(axes.lower(), part.values, strict=True)
    ]
    rotation = reduce(operator.matmul, steps if part.moving else steps[::-1])
    unit = "degrees" if degrees else "radians"
    about = f"{'moving' if part.moving else 'fixed'} {', '.join(axes)}"
    if len(axes) == 1:
        form = f"angle in {unit}, about {axes}"
    else:
        form = f"Euler angles in {unit}, about {about} and listed so"
    return DecodedPart(Placement(rotation), form, _unit_warning(degrees, max(map(abs, part.values))))


def _unit_warning(degrees: bool | None, angle: float) -> tuple[str, ...]:
    large = not degrees and angle > FULL_TURN
    return (f"{angle:.4g} radians is more than a full turn, so check the unit",) if large else ()


def _rotation_vector(part: PosePart, tool: Tool) -> DecodedPart:
    rotation = Quaternion.from_rotvec(part.values, degrees=bool(part.degrees))
    form = f"rotation vector in {'degrees' if part.degrees else 'radians'}"
    return DecodedPart(Placement(rotation), form, _unit_warning(part.degrees, math.hypot(*part.values)))


def _axis_angle(part: PosePart, tool: Tool) -> DecodedPart:
    axis, angle = part.values[:3], part.values[3]
    rotation = Quaternion.from_axis_angle(axis if angle else (1, 0, 0), angle, degrees=bool(part.degrees))
    form = f"axis and angle in {'degrees' if part.degrees else 'radians'}"
    return DecodedPart(Placement(rotation), form, _unit_warning(part.degrees, abs(angle)))


def _square(part: PosePart, tool: Tool) -> tuple[Array, str]:
    """The matrix that acts on column vectors, and whether the text lists its rows or its columns."""
    layouts = {None: tool.flat, "lines": tool.lines, "wrapped": tool.flat or tool.lines}
    layout = layouts.get(part.layout, part.layout)
    if layout is None:
        raise Underspecified("the matrix may be listed by rows or by columns")
    size = math.isqrt(len(part.values))
    matrix = np.reshape(part.values, (size, size))
    return matrix if layout == "rows" else matrix.T, layout


def _matrix(part: PosePart, tool: Tool, inverted: bool) -> DecodedPart:
    matrix, layout = _square(part, tool)
    linear, size = matrix[:3, :3], len(matrix)
    if size == 4 and np.abs(matrix[3] - (0, 0, 0, 1)).max() > LAST_ROW_NOISE:
        raise ExactRotateError(
            f"the matrix is far from a rotation: its last {layout[:-1]} is {format_numbers(matrix[3])}, not "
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
    skews = [_skew(side / scale) for side, scale in zip(sides, scales, strict=True)]
    skew = min(skews)
    scale = scales[skews.index(skew)]
    off_square = math.degrees(math.asin(min(skew, 1.0)))
    if skew > MAX_SKEW:
        raise ExactRotateError(
            f"the matrix is far from a rotation: its axes are up to {off_square:.3g}° off square; "
            "check the order of its numbers"
        )
    rotation = Quaternion.from_matrix(linear)
    placement, notes = Placement(rotation, matrix[:3, 3] if size == 4 else None), []
    off_unit = np.abs(scale - 1).max()
    if off_unit > max(PRINTED_NOISE, 10.0 ** -max(part.decimals, 2)):
        notes.append(f"scale {format_numbers(scale)} left out")
        placement = replace(placement, scale=rotation.to_matrix(3).T @ linear)
        off_unit = 0.0
    if max(skew, off_unit) > PRINTED_NOISE:
        notes.append(f"corrected to the nearest rotation (its axes were {off_square:.2g}° off square)")
    return DecodedPart(placement, f"{size}x{size} matrix by {layout}", tuple(notes))


def _skew(units: Array) -> float:
    return float(np.abs(units.T @ units - np.eye(3)).max())


_KINDS: dict[str, Callable[[PosePart, Tool], DecodedPart]] = {
    "quaternion": _quaternion,
    "angles": _angles,
    "Euler angles": _euler_angles,
    "rotation vector": _rotation_vector,
    "axis and angle": _axis_angle,
}


def multiplied(factors: list[PosePart]) -> list[PosePart]:
    """The product of rotations, locations and scales, of which the last acts first."""
    return _product([(part, False) for part in factors])[0]


def in_stated_order(parts: list[PosePart], text: str) -> tuple[list[PosePart], list[str]]:
    """USD and OpenGL multiply their operations in a stated order. This gives the product, and notes on it."""
    orders = re.findall(r"xformOpOrder\s*+=\s*+\[([^\[\]]*+)\]", text)
    if orders:
        return _usd_product(parts, orders)
    from_opengl = [part for part in parts if re.search(r"\bgl[A-Z]", part.key)]
    if len(from_opengl) == len(parts):
        return _product([(part, False) for part in parts])
    if len(from_opengl) > 1:
        raise ExactRotateError("the text mixes OpenGL's calls with other values; give one pose at a time")
    return parts, []


def _usd_product(parts: list[PosePart], orders: list[str]) -> tuple[list[PosePart], list[str]]:
    operations = [part for part in parts if part.key.startswith("xformOp:")]
    by_name = {part.key: part for part in operations}
    if len(orders) > 1 or len(by_name) < len(operations):
        raise several(max(len(orders), 2), "transforms")
    applied = orders[0].rpartition('!resetXformStack!"')[2]  # USD ignores the operations before a reset.
    names = re.findall(r'"((?:!invert!)?xformOp:[^"]*+)"', applied)
    stack = []
    for name in names:
        part = by_name.get(name.removeprefix("!invert!"))
        if part is None:
            raise ExactRotateError(
                f"xformOpOrder lists {name:.60}, but the text has no value for it; paste the whole prim"
            )
        stack.append((part, name.startswith("!invert!")))
    if not any(part.is_rotation for part, _ in stack):
        raise ExactRotateError(
            "xformOpOrder lists no rotation, so USD applies none; add the rotation to that list"
        )
    result, notes = _product(stack)
    unused = sorted(by_name.keys() - {part.key for part, _ in stack})
    if unused:
        notes.append(f"{', '.join(unused):.200} left out, as xformOpOrder does not apply it")
    return result, notes


def _product(stack: list[tuple[PosePart, bool]]) -> tuple[list[PosePart], list[str]]:
    """Each entry is a part, and whether to invert it."""
    if len(stack) > _MAX_OPERATIONS:
        raise ExactRotateError(f"the transform has {len(stack):,} operations; the limit is {_MAX_OPERATIONS}")
    kinds = " ".join("rotation" if part.is_rotation else part.kind for part, _ in stack)
    has_matrix = any(part.kind == "matrix" for part, _ in stack)
    has_inverse = any(inverse for _, inverse in stack)
    # Parts in the usual order need no matrix, and so keep all their digits.
    is_usual = kinds in ("location rotation", "rotation scale", "location rotation scale") and not has_matrix
    if not has_inverse and (len(stack) == 1 or is_usual):
        return [part for part, _ in stack], []
    product = np.eye(4)
    for part, inverse in stack:
        try:
            with np.errstate(all="ignore"):  # An overflow is refused when the product is read.
                product = product @ (np.linalg.inv(_as_matrix(part)) if inverse else _as_matrix(part))
        except np.linalg.LinAlgError:
            raise ExactRotateError(
                f"{part.key:.60} is singular, so it cannot be inverted; correct it"
            ) from None
    size = 4 if has_matrix or any(part.kind == "location" for part, _ in stack) else 3
    part = PosePart("matrix", tuple(product[:size, :size].ravel().tolist()), "rows", decimals=15)
    return [part], [f"the product of {len(stack)} operations"]


def _as_matrix(part: PosePart) -> Array:
    require_finite(part)
    matrix = np.eye(4)
    if part.kind == "location":
        matrix[:3, 3] = part.values
    elif part.kind == "scale":
        matrix[:3, :3] = np.diag(part.values)
    elif part.kind == "matrix":
        given, _ = _square(part, TOOLS["usd"])
        matrix[: len(given), : len(given)] = given
    else:
        matrix = decode(part, TOOLS["usd"]).placement.rotation.to_matrix()
    return matrix
