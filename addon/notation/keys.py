"""What each field of the data is. A notation is a row of `_KEYS`: its key, its shapes and its reader."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..core.errors import ExactRotateError
from .errors import NoRotation, wrong_unit
from .fields import Field
from .parts import BY_COLUMNS, PLAIN, WITH_ANGLES, WITH_QUATERNIONS, Kind, PosePart, has_unit_length
from .tolerances import LAST_ROW_NOISE, MAX_NUMBER, MAX_SKEW

_Reader = Callable[[Field], list[PosePart]]

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "inch": 0.0254, "ft": 0.3048}
AXIS_OF = {"r": "x", "p": "y", "y": "z"}  # of roll, pitch and yaw
_AS_A_STEP = "so they are hardly a quaternion; give an axis and an angle as a step, like (0, 1, 0) 1.57 rad"


def _in_xyz_order(field: Field) -> tuple[float, ...]:
    if not field.names:
        return tuple(field.numbers)
    axes = [AXIS_OF[name[0]] if len(name) > 1 else name for name in field.names]
    return tuple(field.numbers[axes.index(axis)] for axis in "xyz")


def _degrees(field: Field, takes: bool | None = None) -> bool | None:
    """The unit that the text states, which must be the one that its function `takes`."""
    units = field.units & {"deg", "rad"}
    if len(units) > 1:
        raise ExactRotateError("the angles mix degrees and radians; give all three in one unit")
    in_label = re.findall(r"(deg|rad)(?:rees?|ians?)?\b", field.label)
    if takes is None and in_label:
        takes = in_label[-1] == "deg"
    if takes is not None and units - {"deg" if takes else "rad"}:
        raise wrong_unit(field.word, degrees=takes)
    return units == {"deg"} if units else takes


def _quaternion(layout: str | None = None, tools: tuple[str, ...] = WITH_QUATERNIONS) -> _Reader:
    def read(field: Field) -> list[PosePart]:
        if field.units & {"deg", "rad"} and not has_unit_length(field.numbers):
            raise ExactRotateError(f"one of the four numbers is an angle, {_AS_A_STEP}")
        known = "".join(field.names) or layout
        return [PosePart("quaternion", tuple(field.numbers), known, tools=PLAIN if known else tools)]

    return read


def _four_of_a_rotation(field: Field) -> list[PosePart]:
    """X3D, Webots and SceneKit write an axis and an angle under the same keys."""
    *axis, last = field.numbers
    if has_unit_length(axis) and not has_unit_length(field.numbers) and abs(last) != 1 and not field.names:
        raise ExactRotateError(f"the four numbers look like an axis and an angle, {_AS_A_STEP}")
    return _quaternion()(field)


def _unlabelled_quaternion(field: Field) -> list[PosePart]:
    length = math.hypot(*field.numbers)
    if 10 < length < MAX_NUMBER:
        raise ExactRotateError(
            f"the four numbers have the length {length:.3g}, so they are hardly a quaternion: "
            "check for a mistyped step or a decimal comma, or write the word quaternion before them"
        )
    return _quaternion()(field)


def _angles(degrees: bool | None = None, order: str | None = None) -> _Reader:
    def read(field: Field) -> list[PosePart]:
        tools = ("unity", "godot", "three") if field.wrapper == "vector3" else WITH_ANGLES
        layout = "xyz" if field.names else None
        return [
            PosePart("angles", _in_xyz_order(field), layout, order, _degrees(field, degrees), tools=tools)
        ]

    return read


def _unity_angles(field: Field) -> list[PosePart]:
    return _angles(degrees=True if field.wrapper == "vector3" and field.units else None)(field)


def _roll_pitch_yaw(
    listed: str = "rpy", tools: tuple[str, ...] = ("ros", "unreal"), degrees: bool | None = None
) -> _Reader:
    def read(field: Field) -> list[PosePart]:
        values = tuple(field.numbers[listed.index(letter)] for letter in "rpy")
        values = _in_xyz_order(field) if field.names else values
        return [PosePart("angles", values, "rpy", "XYZ", _degrees(field, degrees), tools=tools)]

    return read


def _blender_axis_angle(field: Field) -> list[PosePart]:
    angle, *axis = field.numbers
    return [PosePart("axis and angle", (*axis, angle), degrees=_degrees(field, takes=False))]


def _rotation_vector(field: Field) -> list[PosePart]:
    tools = (*PLAIN, "opencv") if "rodrigues" in field.label else PLAIN
    return [PosePart("rotation vector", _in_xyz_order(field), degrees=_degrees(field), tools=tools)]


def _matrix(layout: str | None = None) -> _Reader:
    def read(field: Field) -> list[PosePart]:
        values, known = tuple(field.numbers), layout
        if len(values) == 12:
            values, known = (*values, 0.0, 0.0, 0.0, 1.0), "rows"
        if known is None and len(values) == 16:
            known = _layout_by_translation(values)
        if known is None and len(field.rows) > 1:
            known = "wrapped" if field.wrapped else "lines"
        tools = {None: ("blender-rows", *BY_COLUMNS), "columns": BY_COLUMNS}.get(known, PLAIN)
        return [PosePart("matrix", values, known, tools=tools)]

    return read


def _layout_by_translation(values: tuple[float, ...]) -> str | None:
    """A 4x4 matrix has its translation on the right. If it is at the bottom, the list is by columns."""
    on_the_right = max(map(abs, values[3:12:4])) > LAST_ROW_NOISE
    at_the_bottom = max(map(abs, values[12:15])) > LAST_ROW_NOISE
    if on_the_right == at_the_bottom:
        return None
    return "rows" if on_the_right else "columns"


def _usd_rotate(field: Field) -> list[PosePart]:
    axes = field.word.split(":")[1].removeprefix("rotate").upper()
    values = field.numbers if len(axes) == 3 else [field.numbers[0] * (axis == axes) for axis in "XYZ"]
    return [PosePart("angles", tuple(values), "xyz", axes if len(axes) == 3 else "XYZ", degrees=True)]


def _usd_along_axis(field: Field) -> list[PosePart]:
    operation = field.word.split(":")[1].lower()
    kind: Kind = "scale" if operation.startswith("scale") else "location"
    others = float(kind == "scale")
    return [PosePart(kind, tuple(field.numbers[0] if axis == operation[-1] else others for axis in "xyz"))]


def _location(field: Field) -> list[PosePart]:
    units = field.units & METRES.keys() or set(re.findall(r"[mc]m$", field.label))
    if len(units) > 1:
        raise ExactRotateError("the location mixes units of length; give all three numbers in one unit")
    return [PosePart("location", _in_xyz_order(field), metres=METRES[units.pop()] if units else None)]


def _scale(field: Field) -> list[PosePart]:
    return [PosePart("scale", _in_xyz_order(field))]


def _location_and_quaternion(field: Field) -> list[PosePart]:
    """The pair of lists that tf and PyBullet give for a pose."""
    place, rotation = replace(field, numbers=field.numbers[:3]), replace(field, numbers=field.numbers[3:])
    if not has_unit_length(rotation.numbers):
        raise ExactRotateError("the four numbers after the three are no quaternion of length 1; name them")
    return [*_location(place), *_quaternion()(rotation)]


def _fallback(reader: _Reader) -> _Reader:
    return lambda field: [replace(part, fallback=True) for part in reader(field)]


_THREE, _FOUR, _RPY = "3|x y z", "4|w x y z", "pitch roll yaw"
_MATRIX = "9|16|3 3 3|4 4 4|4 4 4 4"
_SUFFIX = r"(?::[\w:]+)?"  # of a USD operation
_ANGLES = r"(?:\b|euler|angles|rot|rotation|orientation)"  # as in `euler_ypr`
_UNIT = r"(?:deg|degrees|rad|radians)?"

# The first row that fits is taken. A key is matched at the end of a field's label.
_KEYS: tuple[tuple[str, str, _Reader], ...] = (
    (rf"xformop:orient{_SUFFIX}", "4", _quaternion("wxyz")),
    (rf"xformop:rotate(?:xyz|xzy|yxz|yzx|zxy|zyx){_SUFFIX}", "3", _usd_rotate),
    (rf"xformop:rotate[xyz]{_SUFFIX}", "1", _usd_rotate),
    (rf"xformop:transform{_SUFFIX}", "4 4 4 4", _matrix("columns")),
    (rf"xformop:translate{_SUFFIX}", "3", _location),
    (rf"xformop:scale{_SUFFIX}", "3", _scale),
    (rf"xformop:(?:translate|scale)[xyz]{_SUFFIX}", "1", _usd_along_axis),
    (r"rotationaxisangle", "4", _blender_axis_angle),
    (r"wxyz|rotationquaternion|\bqvec|\b(?:quaternion[df]|glm d?quat|quat[dfh])", _FOUR, _quaternion("wxyz")),
    (r"xyzw|\bq\w* coeffs|\bfquat", _FOUR, _quaternion("xyzw")),
    (r"quat|quaternion|\bq|mlocalrotation", _FOUR, _quaternion()),
    (r"orientation|rotation|\brot", _FOUR, _four_of_a_rotation),
    (r"\bfrotator", f"3|{_RPY}", _roll_pitch_yaw("pyr", ("unreal",), degrees=True)),
    (r"\brotator", _RPY, _roll_pitch_yaw(tools=("unreal",), degrees=True)),
    (rf"{_ANGLES}pyr{_UNIT}", f"3|{_RPY}", _roll_pitch_yaw("pyr", ("unreal",))),
    (rf"rpy{_UNIT}", f"3|{_RPY}", _roll_pitch_yaw()),
    *((rf"{_ANGLES}{names}{_UNIT}", "3", _roll_pitch_yaw(names)) for names in ("ypr", "yrp", "pry", "ryp")),
    (r"", _RPY, _roll_pitch_yaw()),
    (r"<euler", _THREE, _angles(degrees=False, order="XYZ")),
    (r"rotationeuler", _THREE, _angles(degrees=False)),
    (r"euleranglesh?int", _THREE, _fallback(_angles())),  # Unity keeps it beside the quaternion, often stale.
    (rf"(?:rvecs?|rotvec|rotationvector|rodrigues){_UNIT}", _THREE, _rotation_vector),
    (r"eulerangles", _THREE, _unity_angles),
    (rf"(?:rotation|\brot|euler|angles){_UNIT}", _THREE, _angles()),
    (r"orientation", "3", _angles()),
    (r"<matrix", _MATRIX, _matrix("rows")),
    (r"\belements|\bcolumns", _MATRIX, _matrix("columns")),
    (
        r"(?<!camera)(?<!projection)matrix(?:world|local|basis|[34][df])?|rotation|\brotm?"
        r"|\b(?:extrinsic)?[rt]",
        _MATRIX,
        _matrix(),
    ),
    (
        r"(?:position|location|translat(?:ion|e)|origin|pos|\bloc|tvecs?|\b[tp]|extrinsict"
        r"|(?:^|origin )xyz)(?:[mc]m)?",
        _THREE,
        _location,
    ),
    (r"scale(?:3d)?", _THREE, _scale),
)
_COMPILED = [(re.compile(rf"(?:{key})$"), set(shapes.split("|")), read) for key, shapes, read in _KEYS]

# Under a key that is not known, numbers are read by their shape alone.
_BY_SHAPE: dict[str, _Reader] = {
    **dict.fromkeys(_FOUR.split("|"), _unlabelled_quaternion),
    **dict.fromkeys(_THREE.split("|"), _angles()),
    **dict.fromkeys(_MATRIX.split("|"), _matrix()),
    "3 4": _location_and_quaternion,
}
# Keys whose numbers may have the shape of a rotation, but are none.
_NOT_A_ROTATION = re.compile(
    r"axis|velocity|acceleration|colou?r|normal|direction|size|distortion|covariance|speed|rate$|error"
    r"|children|nodes|joints|weights|indices|\b(?:min|max)$|limit|lock|pivot|hint|rgba|factor|rect|plane"
    r"|diffuse|ambient|specular|emissive|intrinsic|inertia|tangent|tint"
    r"|(?:forward|\bup|gravity|lookat|cent(?:er|re)|bbox|bounds|extents?|dimensions|gyro|accel|force|torque)$"
)
# Keys whose numbers may not be left out, because they are a second rotation or belong to the first.
_A_ROTATION = re.compile(r"rotat|\brot|rot\d*$|quat|euler|orient|rpy|ypr|\b[qr]\d")
_ONE_ANGLE = re.compile(r"(?:rotation|rotate|\brot|euler|angles|quaternion|yaw)[xyz]?" + _UNIT + "$")
_WITH_THREE_ANGLES = re.compile(
    r"angle|theta|omega|phi|psi|kappa|heading|azimuth|bank|tilt|\w*(?:rotat\w*|euler)(?:order|mode)|order"
)
_OTHER_ANGLES = ({"a", "b", "c"}, {"alpha", "beta", "gamma"})  # of robot controllers and browsers


@dataclass(frozen=True)
class Classified:
    parts: list[PosePart]
    used: list[Field]
    left_out: list[Field]


def classify(fields: list[Field], from_calls: list[PosePart], *, marked: bool) -> Classified:
    """The parts of the pose among the fields, after those that calls gave.

    In a tool's own text (`marked`), three numbers under an unknown key are not taken for angles.
    """
    for before, field in pairwise(fields):
        if (before.names, field.shape, field.label, field.paired) == (list("xyzw"), "x y z", "", True):
            raise ExactRotateError(
                "in x, y, z, w, x, y, z either three may be the quaternion's; name them qx, qy, qz"
            )
    fields = [_with_zeros(field) for field in fields]
    parts = list(from_calls)
    used, unknown = [], []
    for field in fields:
        reader = _reader_for(field)
        if reader:
            parts += _read(reader, field)
            used.append(field)
        else:
            unknown.append(field)
    has_rotation = any(part.is_rotation and not part.fallback for part in parts)
    if has_rotation:
        parts = [part for part in parts if not part.fallback]
    left_out = []
    for field in unknown:
        reader = _reader_beside_a_rotation(field) if has_rotation else _reader_by_shape(field, marked)
        if reader:
            parts += _read(reader, field)
            used.append(field)
        else:
            left_out.append(field)
    if not any(part.is_rotation for part in parts):
        raise _why_none(unknown, parts)
    _require_no_rotation_among(left_out, {part.kind for part in parts if part.is_rotation})
    return Classified(parts, used, left_out)


def _reader_beside_a_rotation(field: Field) -> _Reader | None:
    """Bare x, y and z are the rotation's location. A bare quaternion or matrix is a second rotation."""
    if (field.label and not field.paired) or field.shape == "3":
        return None
    return _location if field.shape == "x y z" else _BY_SHAPE.get(field.shape)


def _reader_by_shape(field: Field, marked: bool) -> _Reader | None:
    if _NOT_A_ROTATION.search(field.label) or (marked and field.label and len(field.numbers) <= 3):
        return None
    return _BY_SHAPE.get(field.shape)


def _with_zeros(field: Field) -> Field:
    """A ROS message need not name its zeros, and code need not set them."""
    missing = [name for name in "xyz" if name not in field.names]
    if field.names[-1:] == ["w"]:
        is_whole = has_unit_length(field.numbers) and field.label.endswith(("orientation", "rotation"))
    else:
        # A `transform.rotation` is a quaternion, in ROS as in Unity, so its w is missing.
        vector = re.search(r"\b(?:(?<!transform )rotation(?:degrees|euler)?|position|location)$", field.label)
        is_whole = field.assigned and vector is not None and {*field.names} < {*"xyz"}
    if not is_whole:
        return field
    return replace(field, names=missing + field.names, numbers=[0.0] * len(missing) + field.numbers)


@lru_cache(maxsize=256)
def _rows_for(label: str) -> list[tuple[set[str], _Reader]]:
    return [(shapes, read) for pattern, shapes, read in _COMPILED if pattern.search(label)]


def _reader_for(field: Field) -> _Reader | None:
    if len(field.numbers) == 1 and "xformop" not in field.label and not (field.assigned and field.names):
        return None
    shape, rows = field.shape, _rows_for(field.label[-200:])
    for shapes, read in rows:
        if shape in shapes:
            return read
    if "timesamples" in field.label:
        raise ExactRotateError(
            f"{field.word:.60} is animated, so it holds several poses; give the value at one time"
        )
    # The key names a rotation or a location, but the numbers do not fit it. The text may be cut off.
    if any(shapes != {_RPY} for shapes, _ in rows) and shape != "x y" and "scale" not in field.label:
        _refuse_rows(field)
        has = f"only {', '.join(field.names)}" if field.names else f"{len(field.numbers)} numbers"
        problem = field.problem or "it is cut off, has a variable, or is not a notation that can be read"
        raise ExactRotateError(
            f"{field.label.split()[-1].strip('<')!r} has {has}: {problem}; give all of its numbers"
        )
    return None


def _read(read: _Reader, field: Field) -> list[PosePart]:
    if field.problem:
        error = ExactRotateError if field.label else NoRotation
        raise error(f"the list of numbers cannot be read: {field.problem}; give plain numbers")
    parts = read(field)
    return [replace(part, key=field.word, decimals=field.decimals, named=bool(field.names)) for part in parts]


def _refuse_rows(field: Field) -> None:
    rows = field.rows
    if not field.names and set(rows) in ({3}, {4}, {9}, {16}) and len(rows) > 1 and not field.problem:
        raise ExactRotateError(
            f"the text holds {len(rows)} rows of {rows[0]} numbers: several rotations, or a matrix with rows "
            "missing or to spare; give one pose at a time"
        )


def _why_none(unknown: list[Field], found: list[PosePart]) -> ExactRotateError:
    for field in unknown:
        _refuse_rows(field)
    if found:
        return NoRotation(f"the text has a {found[0].kind} but no rotation; paste the rotation too")
    if not unknown:
        return NoRotation("the text holds no rotation: it has no numbers; copy the rotation again")
    longest = max(unknown, key=lambda field: len(field.numbers))
    if longest.names:
        return NoRotation(
            f"the text holds no rotation: it names only {', '.join(longest.names)}; give all of its numbers"
        )
    sizes = " + ".join(map(str, longest.rows[:6]))
    return NoRotation(
        "the text holds no rotation: expected 3 angles, the 4 numbers of a quaternion or the 9 or 16 of a "
        f"matrix, but the longest list has {sizes}; name its columns, as in tx ty tz qx qy qz qw"
    )


def _require_no_rotation_among(left_out: list[Field], kinds: set[str]) -> None:
    """`kinds` are those of the rotations that were read."""
    keys = {field.label.rpartition(" ")[2] for field in left_out}
    for names in _OTHER_ANGLES:
        if "angles" in kinds and names <= keys:
            raise ExactRotateError(f"the angles {', '.join(sorted(names))} are not known; give them as steps")
    for field in left_out:
        if _looks_like_a_rotation(field, kinds):
            raise ExactRotateError(
                f"the text holds several rotations, or more of one than can be read: {field.word!r:.40} "
                "is left over; give one whole pose at a time"
            )


def _looks_like_a_rotation(field: Field, kinds: set[str]) -> bool:
    key = field.label.rpartition(" ")[2]
    if _NOT_A_ROTATION.search(key):
        return False
    if {"roll", "pitch", "yaw"} & {*field.names}:
        return True
    is_w = field.names == ["w"] and abs(field.numbers[0]) <= 1  # An image's width is larger.
    if "angles" in kinds and (is_w or _WITH_THREE_ANGLES.fullmatch(key)):
        return True
    if len(field.numbers) >= 3:
        return bool(_A_ROTATION.search(key)) or _is_orthonormal(field.numbers)
    if (key, kinds) == ("rotation", {"matrix"}):  # NeRF's "rotation" is the step from frame to frame.
        return False
    return bool(field.word and _ONE_ANGLE.search(key))


def _is_orthonormal(numbers: list[float]) -> bool:
    """Whether the numbers are a unit quaternion, or a matrix that rotates."""
    if len(numbers) not in (4, 9, 12, 16) or not all(abs(number) < 1e9 for number in numbers):
        return False
    rows = np.reshape(numbers, (-1, 3 if len(numbers) == 9 else 4))
    rows = rows[:3, :3] if len(rows) > 1 else rows
    return bool(np.abs(rows @ rows.T - np.eye(len(rows))).max() < MAX_SKEW / 10)
