"""The parts of a pose that a text gives, and the rotation that each one means in a tool's own frame."""

import math
import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Literal

import numpy as np

from ..core import algebra
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.quaternion import Quaternion
from ..core.steps import AXES
from .errors import several
from .tools import MAX_NUMBER, TOOLS, Tool, ToolPose

# The largest cosine between two axes of a matrix, about 3° off square. Two decimals stay well below it.
MAX_SKEW = 0.05
# A length or a scale that is this close to 1 is float32 noise, and gets no note.
PRINTED_NOISE = 1e-5
# The zeros and the one in the last row of a 4x4 matrix, as printed with four decimals.
LAST_ROW_NOISE = 1e-4
# A unit quaternion or axis with two decimals is this close to the length 1.
_UNIT_LENGTH_NOISE = 0.01
# An axis this much shorter than the longest has too few digits left to give a direction.
_SINGULAR_RATIO = 1e-12
# In radians. A full turn that was rounded up, as to 6.29, does not suggest a wrong unit.
_FULL_TURN = 2 * math.pi + 0.01
# Unreal Engine 3 has 65,536 units to a turn. No whole number of degrees in a pose is this large.
_UNREAL_3_ANGLE = 1024
_MAX_OPERATIONS = 64

# The tools to offer when a text names none.
PLAIN = "wxyz"  # Blender's axes, under no tool's name
WITH_QUATERNIONS = "wxyz xyzw unity unreal gltf godot three ros usd usd-z colmap"
WITH_ANGLES = "blender unity unreal godot three ros usd usd-z opencv"
BY_COLUMNS = "blender-columns gltf three opengl usd usd-z unreal"

# "angles" follow a tool's convention. "Euler angles" have their own sequence, and are listed in its order.
Kind = Literal[
    "quaternion", "angles", "Euler angles", "rotation vector", "axis and angle", "matrix", "location", "scale"
]


@dataclass(frozen=True)
class PosePart:
    """A rotation, location or scale, with all that the text says about it. The tool decides what is None."""

    kind: Kind
    layout: str | None = None  # the names of the values in their order, or how a matrix is listed
    tools: str = PLAIN  # the tools that write such text
    order: str | None = None
    degrees: bool | None = None
    moving: bool | None = None  # whether the axes move along
    listed: str = ""  # the axis of each number in the text, with "a" for an angle about them
    fallback: bool = False  # whether it counts only if the text has no other rotation
    values: tuple[float, ...] = ()
    named: bool = False  # whether each number has its own name
    from_call: bool = False  # whether the numbers are a function's arguments
    metres: float | None = None  # the length of its unit, in metres
    key: str = ""  # the key or function that it stands under
    decimals: int = 0

    @property
    def is_rotation(self) -> bool:
        return self.kind not in ("location", "scale")

    def filled(self, numbers: Sequence[float]) -> "PosePart":
        """The part with these numbers. If they are `listed`, they are put in the order x, y, z, angle."""
        if self.listed:
            given = dict(zip(self.listed, numbers, strict=True))
            unchanged = 1.0 if self.kind == "scale" else 0.0
            numbers = [given.get(axis, unchanged) for axis in ("xyza" if "a" in given else "xyz")]
        return replace(self, values=tuple(numbers), listed="")


# Parts that have no numbers yet. The tables of calls and of keys are written with these.
LOCATION, SCALE = PosePart("location"), PosePart("scale")
quaternion = partial(PosePart, "quaternion")
matrix = partial(PosePart, "matrix")
angles = partial(PosePart, "angles", tools=WITH_ANGLES)
roll_pitch_yaw = partial(PosePart, "angles", "rpy", order="XYZ")
sequence = partial(PosePart, "Euler angles", degrees=False, moving=False)
rotation_vector = partial(PosePart, "rotation vector")
axis_angle = partial(PosePart, "axis and angle", degrees=False)


def has_unit_length(numbers: Sequence[float]) -> bool:
    return abs(math.hypot(*numbers) - 1) < _UNIT_LENGTH_NOISE


class Underspecified(ExactRotateError):
    """The tool leaves the order or the unit open. One of its variants may supply it."""


def decode(part: PosePart, tool: Tool, inverted: bool = False) -> ToolPose:
    """The rotation in the tool's own frame."""
    require_finite(part)
    degrees = bool(part.degrees)
    match part.kind:
        case "quaternion":
            return _quaternion(part, tool)
        case "matrix":
            return _matrix(part, tool, inverted)
        case "Euler angles":
            return _sequence(part)
        case "axis and angle":
            *axis, angle = part.values
            rotation = Quaternion.from_axis_angle(axis if angle else (1, 0, 0), angle, degrees=degrees)
            return _with_unit(rotation, "axis and angle in {}", degrees, [angle])
        case "angles" if not tool.rotation_vector or part.layout == "rpy" or part.order:
            return _angles(part, tool)
    rotation = Quaternion.from_rotvec(part.values, degrees=degrees)
    return _with_unit(rotation, "rotation vector in {}", degrees, [math.hypot(*part.values)])


def require_finite(part: PosePart) -> None:
    if not all(abs(number) < MAX_NUMBER for number in part.values):
        raise ExactRotateError(
            f"there is NaN, infinity or a number beyond 1e100 in the {part.kind}; correct it"
        )


def format_numbers(numbers: Array | tuple[float, ...]) -> str:
    return f"({', '.join(f'{number:.4g}' for number in numbers)})"


def _quaternion(part: PosePart, tool: Tool) -> ToolPose:
    layout = part.layout or tool.quaternion
    if layout is None:
        raise ExactRotateError(f"{tool.label} has no order for the four numbers of a quaternion; name them")
    given = Quaternion([part.values[layout.index(name)] for name in "wxyz"])
    rotation, norm = given.normalized(), float(given.norm())
    place = {"wxyz": "w first", "xyzw": "w last"}.get(layout, "named components")
    notes = (f"normalized from length {norm:.6g}",) if abs(norm - 1) > PRINTED_NOISE else ()
    return ToolPose(rotation, form=f"quaternion, {place}", notes=notes)


def _angles(part: PosePart, tool: Tool) -> ToolPose:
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
    if tool.root == "unreal" and not part.decimals and max(map(abs, part.values)) >= _UNREAL_3_ANGLE:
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
        return _sequence(replace(part, order=order, degrees=degrees, moving=usual.moving))
    if order is None or degrees is None or axes is None:
        raise Underspecified("the order or the unit of the angles is not known")
    xyz = np.multiply([part.values[axes.index(axis)] for axis in "xyz"], usual.signs)
    rotation = Quaternion.from_euler(xyz, order, intrinsic=usual.moving, degrees=degrees)
    if part.layout == "rpy" or usual.signs != (1, 1, 1):
        names = [{"x": "roll", "y": "pitch", "z": "yaw"}[axis] for axis in axes]
        form = f"{names[0]}, {names[1]} and {names[2]} in {{}}"
    else:
        form = f"Euler angles in {{}}, about {'moving' if usual.moving else 'fixed'} {', '.join(order)}"
    return _with_unit(rotation, form, degrees, part.values)


def _sequence(part: PosePart) -> ToolPose:
    axes, degrees = part.order or "", bool(part.degrees)
    steps = [
        Quaternion.from_axis_angle(AXES[axis], angle, degrees=degrees)
        for axis, angle in zip(axes.lower(), part.values, strict=True)
    ]
    rotation = reduce(operator.matmul, steps if part.moving else steps[::-1])
    about = f"{'moving' if part.moving else 'fixed'} {', '.join(axes)} and listed so"
    form = f"angle in {{}}, about {axes}" if len(axes) == 1 else f"Euler angles in {{}}, about {about}"
    return _with_unit(rotation, form, degrees, part.values)


def _with_unit(rotation: Quaternion, form: str, degrees: bool, given: Sequence[float]) -> ToolPose:
    """The unit goes into the braces of `form`. An angle that is too large for it gets a note."""
    largest = max(map(abs, given))
    warning = f"{largest:.4g} radians is more than a full turn, so check the unit"
    notes = (warning,) if not degrees and largest > _FULL_TURN else ()
    return ToolPose(rotation, form=form.format("degrees" if degrees else "radians"), notes=notes)


def _square(part: PosePart, tool: Tool) -> tuple[Array, str]:
    """The matrix that acts on column vectors, and whether the text lists its rows or its columns."""
    layouts = {None: tool.flat, "lines": tool.lines, "wrapped": tool.flat or tool.lines}
    layout = layouts.get(part.layout, part.layout)
    if layout is None:
        raise Underspecified("the matrix may be listed by rows or by columns")
    size = math.isqrt(len(part.values))
    square = np.reshape(part.values, (size, size))
    if layout != "rows":
        square = square.T
    return square, layout


def _matrix(part: PosePart, tool: Tool, inverted: bool) -> ToolPose:
    square, layout = _square(part, tool)
    linear, size = square[:3, :3], len(square)
    if size == 4 and np.abs(square[3] - (0, 0, 0, 1)).max() > LAST_ROW_NOISE:
        raise ExactRotateError(
            f"the matrix is far from a rotation: its last {layout[:-1]} is {format_numbers(square[3])}, not "
            "(0, 0, 0, 1), as in a projection or a list of several quaternions; give one pose"
        )
    # The inverse of a scaled rotation is scaled along its rows.
    sides = [linear, linear.T] if inverted else [linear]
    scales = [algebra.norm(side.T) for side in sides]
    if not all(scale.min() > _SINGULAR_RATIO * scale.max() for scale in scales):
        raise ExactRotateError(
            "the matrix is singular (it flattens space), so it is not a rotation; check its numbers"
        )
    skews = [skew_of(side / scale) for side, scale in zip(sides, scales, strict=True)]
    skew = min(skews)
    scale = scales[skews.index(skew)]
    off_square = math.degrees(math.asin(min(skew, 1.0)))
    if skew > MAX_SKEW:
        raise ExactRotateError(
            f"the matrix is far from a rotation: its axes are up to {off_square:.3g}° off square; "
            "check the order of its numbers"
        )
    rotation = Quaternion.from_matrix(linear)
    location = square[:3, 3] if size == 4 else None
    scaling, notes = None, []
    off_unit = np.abs(scale - 1).max()
    if off_unit > max(PRINTED_NOISE, 10.0 ** -max(part.decimals, 2)):
        notes.append(f"scale {format_numbers(scale)} left out")
        scaling, off_unit = rotation.to_matrix(3).T @ linear, 0.0
    if max(skew, off_unit) > PRINTED_NOISE:
        notes.append(f"corrected to the nearest rotation (its axes were {off_square:.2g}° off square)")
    form = f"{size}x{size} matrix by {layout}"
    return ToolPose(rotation, location, scale=scaling, form=form, notes=tuple(notes))


def skew_of(columns: Array) -> float:
    """How far the columns are from being of length 1 and square to each other."""
    return float(np.abs(columns.T @ columns - np.eye(columns.shape[1])).max())


def in_stated_order(parts: list[PosePart], text: str) -> tuple[list[PosePart], list[str]]:
    """USD and OpenGL multiply their operations in a stated order. This gives the product, and notes on it."""
    orders = re.findall(r"xformOpOrder\s*+=\s*+\[([^\[\]]*+)\]", text)
    if orders:
        return _usd_product(parts, orders)
    from_opengl = [part for part in parts if re.search(r"\bgl[A-Z]", part.key)]
    if len(from_opengl) == len(parts):
        return multiplied(parts)
    if len(from_opengl) > 1:
        raise ExactRotateError("the text mixes OpenGL's calls with other values; give one pose at a time")
    return parts, []


def _usd_product(parts: list[PosePart], orders: list[str]) -> tuple[list[PosePart], list[str]]:
    operations = [part for part in parts if part.key.startswith("xformOp:")]
    by_name = {part.key: part for part in operations}
    if len(orders) > 1 or len(by_name) < len(operations):
        raise several(max(len(orders), 2), "transforms")
    applied = orders[0].rpartition('!resetXformStack!"')[2]  # USD ignores the operations before a reset.
    stack, inverted = [], []
    for invert, name in re.findall(r'"(!invert!)?(xformOp:[^"]*+)"', applied):
        if name not in by_name:
            raise ExactRotateError(
                f"xformOpOrder lists {name:.60}, but the text has no value for it; paste the whole prim"
            )
        stack.append(by_name[name])
        inverted.append(bool(invert))
    if not any(part.is_rotation for part in stack):
        raise ExactRotateError(
            "xformOpOrder lists no rotation, so USD applies none; add the rotation to that list"
        )
    result, notes = multiplied(stack, inverted)
    unused = sorted(by_name.keys() - {part.key for part in stack})
    if unused:
        notes.append(f"{', '.join(unused):.200} left out, as xformOpOrder does not apply it")
    return result, notes


def multiplied(stack: list[PosePart], inverted: Sequence[bool] = ()) -> tuple[list[PosePart], list[str]]:
    """The product of the parts, of which the last acts first and some may be `inverted`, and notes on it."""
    if len(stack) > _MAX_OPERATIONS:
        raise ExactRotateError(f"the transform has {len(stack):,} operations; the limit is {_MAX_OPERATIONS}")
    kinds = ["rotation" if part.is_rotation and part.kind != "matrix" else part.kind for part in stack]
    # Parts in the usual order need no matrix, and so keep all their digits.
    is_usual = " ".join(kinds) in ("location rotation", "rotation scale", "location rotation scale")
    if not any(inverted) and (len(stack) == 1 or is_usual):
        return stack, []
    product = np.eye(4)
    for part, inverse in zip(stack, inverted or [False] * len(stack), strict=True):
        factor = _as_4x4(part)
        with np.errstate(all="ignore"):  # An overflow is refused when the product is read.
            if inverse and np.linalg.det(factor) == 0:
                raise ExactRotateError(f"{part.key:.60} is singular, so it cannot be inverted; correct it")
            product = product @ (np.linalg.inv(factor) if inverse else factor)
    size = 4 if {"matrix", "location"} & {*kinds} else 3
    result = matrix("rows", decimals=15).filled(product[:size, :size].ravel().tolist())
    return [result], [f"the product of {len(stack)} operations"]


def _as_4x4(part: PosePart) -> Array:
    require_finite(part)
    result = np.eye(4)
    if part.kind == "location":
        result[:3, 3] = part.values
    elif part.kind == "scale":
        result[:3, :3] = np.diag(part.values)
    elif part.kind == "matrix":
        square, _ = _square(part, TOOLS["usd"])
        result[: len(square), : len(square)] = square
    else:
        result = decode(part, TOOLS["usd"]).rotation.to_matrix()
    return result
