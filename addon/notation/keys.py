"""What each field of the data is. A notation is a row of `_KEYS`: its key, its shapes and its part."""

import math
import re
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..core.errors import ExactRotateError
from ..core.euler import ORDERS
from . import parts
from .errors import NoRotation, wrong_unit
from .fields import AXIS_OF, CALL_MARK, METRES, Field, scan
from .parts import BY_COLUMNS, LOCATION, PLAIN, SCALE, WITH_QUATERNIONS, PosePart, has_unit_length
from .tools import MAX_NUMBER

_THREE, _FOUR, _RPY = "3|x y z", "4|w x y z", "pitch roll yaw"
_MATRIX = "9|16|3 3 3|4 4 4|4 4 4 4"
_SUFFIX = r"(?::[\w:]+)?"  # of a USD operation
_ANGLES = r"(?:\b|euler|angles|rot|rotation|orientation)"  # as in `euler_ypr`
_UNIT = r"(?:deg|degrees|rad|radians)?"
_QUATERNION = parts.quaternion(None, WITH_QUATERNIONS)
# Four numbers that the text does not call a quaternion get more checks, in `_require_quaternion`.
_FOUR_OF_A_ROTATION = replace(_QUATERNION, key="rotation")
_UNLABELLED_FOUR = replace(_QUATERNION, key="unlabelled")

# The first row that fits is taken. A key is matched at the end of a field's label.
# fmt: off
_KEYS = (
    (rf"xformop:orient{_SUFFIX}", "4", parts.quaternion("wxyz")),
    *((f"xformop:rotate{order.lower()}{_SUFFIX}", "3", parts.angles("xyz", order=order, degrees=True))
      for order in ORDERS[:6]),
    *((f"xformop:rotate{axis}{_SUFFIX}", "1", parts.angles("xyz", order="XYZ", degrees=True, listed=axis))
      for axis in "xyz"),
    (rf"xformop:transform{_SUFFIX}", "4 4 4 4", parts.matrix("columns")),
    *((f"xformop:{name}{axis}{_SUFFIX}", "1" if axis else "3", replace(part, listed=axis))
      for name, part in (("translate", LOCATION), ("scale", SCALE)) for axis in ("", *"xyz")),
    (r"rotationaxisangle", "4", parts.axis_angle(listed="axyz")),
    (r"wxyz|rotationquaternion|\bqvec|\b(?:quaternion[df]|glm d?quat|quat[dfh])", _FOUR,
     parts.quaternion("wxyz")),
    (r"xyzw|\bq\w* coeffs|\bfquat", _FOUR, parts.quaternion("xyzw")),
    (r"quat|quaternion|\bq|mlocalrotation", _FOUR, _QUATERNION),
    (r"orientation|rotation|\brot", _FOUR, _FOUR_OF_A_ROTATION),
    (r"\bfrotator", f"3|{_RPY}", parts.roll_pitch_yaw("unreal", degrees=True, listed="yzx")),
    (r"\brotator", _RPY, parts.roll_pitch_yaw("unreal", degrees=True)),
    (rf"{_ANGLES}pyr{_UNIT}", f"3|{_RPY}", parts.roll_pitch_yaw("unreal", listed="yzx")),
    (rf"rpy{_UNIT}", f"3|{_RPY}", parts.roll_pitch_yaw("ros unreal")),
    *((rf"{_ANGLES}{names}{_UNIT}", "3", parts.roll_pitch_yaw("ros unreal", listed=names.translate(AXIS_OF)))
      for names in ("ypr", "yrp", "pry", "ryp")),
    (r"", _RPY, parts.roll_pitch_yaw("ros unreal")),
    (r"<euler", _THREE, parts.angles(degrees=False, order="XYZ")),
    (r"rotationeuler", _THREE, parts.angles(degrees=False)),
    (r"euleranglesh?int", _THREE, parts.angles(fallback=True)),  # beside Unity's quaternion, often stale
    (rf"(?:rvecs?|rotvec|rotationvector){_UNIT}", _THREE, parts.rotation_vector()),
    (rf"rodrigues{_UNIT}", _THREE, parts.rotation_vector(tools=f"{PLAIN} opencv")),
    (rf"(?:rotation|\brot|euler|angles){_UNIT}", _THREE, parts.angles()),
    (r"orientation", "3", parts.angles()),
    (r"<matrix", _MATRIX, parts.matrix("rows")),
    (r"\belements|\bcolumns", _MATRIX, parts.matrix("columns")),
    (r"(?<!camera)(?<!projection)matrix(?:world|local|basis|[34][df])?|rotation|\brotm?|\b(?:extrinsic)?[rt]",
     _MATRIX, parts.matrix()),
    (r"(?:position|location|translat(?:ion|e)|origin|pos|\bloc|tvecs?|\b[tp]|extrinsict|(?:^|origin )xyz)"
     r"(?:[mc]m)?", _THREE, LOCATION),
    (r"scale(?:3d)?", _THREE, SCALE),
)
# fmt: on

# Under a key that is not known, numbers are read by their shape alone.
_BY_SHAPE = {
    **dict.fromkeys(_FOUR.split("|"), _UNLABELLED_FOUR),
    **dict.fromkeys(_THREE.split("|"), parts.angles()),
    **dict.fromkeys(_MATRIX.split("|"), parts.matrix()),
    "3 4": _QUATERNION,  # after a location, as tf and PyBullet give a pose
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
_NEXT_OBJECT = re.compile(r'\}\s*+,\s*+\{\s*+"|\[node |<origin\b|\bdef [A-Z"]|!u!|\bBegin Actor\b')


def read(data: str, from_calls: list[PosePart], *, marked: bool) -> tuple[list[PosePart], list[str]]:
    """The parts of the pose in the data, after those that calls gave, and notes on them.

    In a tool's own text (`marked`), three numbers under an unknown key are not taken for angles.
    """
    fields = scan(data)
    for before, field in pairwise(fields):
        if (before.names, field.shape, field.label, field.paired) == (list("xyzw"), "x y z", "", True):
            raise ExactRotateError(
                "in x, y, z, w, x, y, z either three may be the quaternion's; name them qx, qy, qz"
            )
    keyed = [(field, _by_key(field)) for field in map(_with_zeros, fields)]
    known = from_calls + [row for _, row in keyed if row]
    has_rotation = any(part.is_rotation and not part.fallback for part in known)
    found, left_out = list(from_calls), []
    ends = [call.end() for call in re.finditer(CALL_MARK, data)]  # where each call or field that is used ends
    for field, row in sorted(keyed, key=lambda pair: pair[1] is None):  # Known keys take precedence.
        row = row or _by_shape(field, has_rotation, marked)
        if row is None:
            left_out.append(field)
        else:
            found += [part for part in _filled(row, field) if not (has_rotation and part.fallback)]
            ends.append(field.end)
    rotations: set[str] = {part.kind for part in found if part.is_rotation}
    if not rotations:
        raise _why_none(left_out, found)
    _require_no_rotation_among(left_out, rotations)
    if _NEXT_OBJECT.search(data, min(ends), max(ends)):
        raise ExactRotateError("the text holds several rotations or objects; give one pose at a time")
    return found, ["other numbers in the text left out"] if left_out else []


def _with_zeros(field: Field) -> Field:
    """The field with 0 for a missing x, y or z, where a ROS message or code may leave out its zeros."""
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
def _rows_for(label: str) -> list[tuple[str, PosePart]]:
    return [(shapes, part) for key, shapes, part in _KEYS if re.search(rf"(?:{key})$", label)]


def _by_key(field: Field) -> PosePart | None:
    if len(field.numbers) == 1 and "xformop" not in field.label and not (field.assigned and field.names):
        return None
    shape, rows = field.shape, _rows_for(field.label[-200:])
    for shapes, part in rows:
        if shape in shapes.split("|"):
            return part
    if "timesamples" in field.label:
        raise ExactRotateError(
            f"{field.word:.60} is animated, so it holds several poses; give the value at one time"
        )
    # The key names a rotation or a location, but the numbers do not fit it. The text may be cut off.
    if any(shapes != _RPY for shapes, _ in rows) and shape != "x y" and "scale" not in field.label:
        _refuse_rows(field)
        has = f"only {', '.join(field.names)}" if field.names else f"{len(field.numbers)} numbers"
        problem = field.problem or "it is cut off, has a variable, or is not a notation that can be read"
        raise ExactRotateError(
            f"{field.label.split()[-1].strip('<')!r} has {has}: {problem}; give all of its numbers"
        )
    return None


def _by_shape(field: Field, has_rotation: bool, marked: bool) -> PosePart | None:
    if has_rotation:  # Bare x, y and z are its location. A bare quaternion or matrix is a second rotation.
        if (field.label and not field.paired) or field.shape == "3":
            return None
        return LOCATION if field.shape == "x y z" else _BY_SHAPE.get(field.shape)
    if _NOT_A_ROTATION.search(field.label) or (marked and field.label and len(field.numbers) <= 3):
        return None
    return _BY_SHAPE.get(field.shape)


def _filled(row: PosePart, field: Field) -> list[PosePart]:
    """The part of a row, with the field's numbers and all that its names, units and brackets say."""
    if field.problem:
        error = ExactRotateError if field.label else NoRotation
        raise error(f"the list of numbers cannot be read: {field.problem}; give plain numbers")
    if field.shape == "3 4":
        place = replace(field, numbers=field.numbers[:3], breaks=[])
        rotation = replace(field, numbers=field.numbers[3:], breaks=[])
        if not has_unit_length(rotation.numbers):
            raise ExactRotateError("the last four numbers are no quaternion of length 1; name them")
        return _filled(LOCATION, place) + _filled(row, rotation)
    part = replace(row, key=field.word, decimals=field.decimals, named=bool(field.names))
    if part.kind == "quaternion":
        _require_quaternion(row, field)
        layout = "".join(field.names) or part.layout
        return [replace(part, layout=layout, tools=PLAIN if layout else part.tools).filled(field.numbers)]
    if part.kind == "matrix":
        return [_matrix(part, field)]
    if field.names:
        axes = [name if len(name) == 1 else name[0].translate(AXIS_OF) for name in field.names]
        part = replace(part, listed="".join(axes))
    if part.kind == "angles" and not part.layout:
        tools = "unity godot three" if field.wrapper == "vector3" else part.tools
        part = replace(part, layout="xyz" if field.names else None, tools=tools)
    if part.is_rotation:
        part = replace(part, degrees=_degrees(field, part.degrees))
    if part.kind == "location":
        units = field.units & METRES.keys() or set(re.findall(r"[mc]m$", field.label))
        if len(units) > 1:
            raise ExactRotateError("the location mixes units of length; give all three numbers in one unit")
        part = replace(part, metres=METRES[units.pop()] if units else None)
    return [part.filled(field.numbers)]


def _require_quaternion(row: PosePart, field: Field) -> None:
    if has_unit_length(field.numbers):
        return
    *axis, last = field.numbers
    length = math.hypot(*field.numbers)
    if row == _UNLABELLED_FOUR and 10 < length < MAX_NUMBER:
        raise ExactRotateError(
            f"the four numbers have the length {length:.3g}, so they are hardly a quaternion: "
            "check for a mistyped step or a decimal comma, or write the word quaternion before them"
        )
    # X3D, Webots and SceneKit write an axis and an angle under the keys that others use for a quaternion.
    has_axis = row == _FOUR_OF_A_ROTATION and has_unit_length(axis) and abs(last) != 1 and not field.names
    if has_axis or field.units & {"deg", "rad"}:
        raise ExactRotateError(
            "the four numbers look like an axis and an angle, so they are hardly a quaternion; "
            "give them as a step, like (0, 1, 0) 1.57 rad"
        )


def _matrix(part: PosePart, field: Field) -> PosePart:
    numbers, layout = field.numbers, part.layout
    if len(numbers) == 12:
        numbers, layout = [*numbers, 0.0, 0.0, 0.0, 1.0], "rows"
    if layout is None and len(numbers) == 16:
        # A 4x4 matrix has its translation on the right. If it is at the bottom, the list is by columns.
        on_the_right = max(map(abs, numbers[3:12:4])) > parts.LAST_ROW_NOISE
        at_the_bottom = max(map(abs, numbers[12:15])) > parts.LAST_ROW_NOISE
        if on_the_right != at_the_bottom:
            layout = "rows" if on_the_right else "columns"
    if layout is None and len(field.rows) > 1:
        layout = "wrapped" if field.wrapped else "lines"
    tools = {None: f"blender-rows {BY_COLUMNS}", "columns": BY_COLUMNS}.get(layout, PLAIN)
    return replace(part, layout=layout, tools=tools).filled(numbers)


def _degrees(field: Field, takes: bool | None) -> bool | None:
    """The unit that the text states, which must be the one that its key `takes`."""
    units = field.units & {"deg", "rad"}
    if len(units) > 1:
        raise ExactRotateError("the angles mix degrees and radians; give all three in one unit")
    if field.units and field.wrapper == "vector3" and field.label.endswith("eulerangles"):  # Unity's
        takes = True
    in_label = re.findall(r"(deg|rad)(?:rees?|ians?)?\b", field.label)
    if takes is None and in_label:
        takes = in_label[-1] == "deg"
    if takes is not None and units - {"deg" if takes else "rad"}:
        raise wrong_unit(field.word, degrees=takes)
    return units == {"deg"} if units else takes


def _refuse_rows(field: Field) -> None:
    """Refuse a field of equal rows that could each be a rotation, or a row of a matrix."""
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
    return parts.skew_of(rows[:3, :3].T if len(rows) > 1 else rows.T) < parts.MAX_SKEW / 10
