"""What a field is. A notation is one rule: the words before the numbers, their shape, and a reader."""

import math
import re
from collections.abc import Callable
from dataclasses import replace

from ...core.errors import ExactRotateError
from ..errors import wrong_unit
from ..items import PLAIN, Item, Kind
from ..tolerances import LAST_ROW_NOISE, MAX_NUMBER, UNIT_LENGTH_NOISE
from .scanner import Field

Reader = Callable[[Field], list[Item]]

_ENGINES = ("unity", "unreal", "gltf", "godot", "three")
_WITH_QUATERNIONS = ("wxyz", "xyzw", *_ENGINES, "ros", "usd", "usd-z", "colmap")
_WITH_ANGLES = ("blender", "unity", "unreal", "godot", "three", "ros", "usd", "usd-z", "opencv")
_BY_COLUMNS = ("blender-columns", "gltf", "three", "opengl", "usd", "usd-z", "unreal")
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


def is_unit(numbers: list[float]) -> bool:
    return abs(math.hypot(*numbers) - 1) < UNIT_LENGTH_NOISE


def quaternion(layout: str | None = None, tools: tuple[str, ...] = _WITH_QUATERNIONS) -> Reader:
    def read(field: Field) -> list[Item]:
        if field.units & {"deg", "rad"} and not is_unit(field.numbers):
            raise ExactRotateError(f"one of the four numbers is an angle, {_AS_A_STEP}")
        known = "".join(field.names) or layout
        return [Item("quaternion", tuple(field.numbers), known, tools=PLAIN if known else tools)]

    return read


def four_of_a_rotation(field: Field) -> list[Item]:
    """X3D, Webots and SceneKit write an axis and an angle under the same keys."""
    *axis, last = field.numbers
    if is_unit(axis) and not is_unit(field.numbers) and abs(last) != 1 and not field.names:
        raise ExactRotateError(f"the four numbers look like an axis and an angle, {_AS_A_STEP}")
    return quaternion()(field)


def axis_and_angle_or_parts(field: Field) -> list[Item]:
    """.NET's `Quaternion(vector, w)` looks like Godot's and Blender's `Quaternion(axis, angle)`."""
    if is_unit(field.numbers) and not is_unit(field.numbers[:3]) and not field.units:
        raise ExactRotateError(
            "the vector and the number may be an axis and an angle, or x, y, z and w; name the four "
            "components, or give an axis of length 1"
        )
    return axis_angle(angle_first=False, degrees=False, tools=("godot",))(field)


def unannounced_quaternion(field: Field) -> list[Item]:
    if 10 < (length := math.hypot(*field.numbers)) < MAX_NUMBER:
        raise ExactRotateError(
            f"the four numbers have the length {length:.3g}, so they are hardly a quaternion: "
            "check for a mistyped step or a decimal comma, or write the word quaternion before them"
        )
    return quaternion()(field)


def angles(degrees: bool | None = None, order: str | None = None) -> Reader:
    def read(field: Field) -> list[Item]:
        tools = ("unity", "godot", "three") if field.wrapper == "vector3" else _WITH_ANGLES
        return [
            Item(
                "angles",
                _in_xyz_order(field),
                "xyz" if field.names else None,
                order,
                _degrees(field, degrees),
                tools=tools,
            )
        ]

    return read


def unity_angles(field: Field) -> list[Item]:
    return angles(degrees=True if field.wrapper == "vector3" and field.units else None)(field)


def roll_pitch_yaw(
    listed: str = "rpy", tools: tuple[str, ...] = ("ros", "unreal"), degrees: bool | None = None
) -> Reader:
    def read(field: Field) -> list[Item]:
        values = tuple(field.numbers[listed.index(letter)] for letter in "rpy")
        values = _in_xyz_order(field) if field.names else values
        return [Item("angles", values, "rpy", "XYZ", _degrees(field, degrees), tools=tools)]

    return read


def axis_angle(*, angle_first: bool, degrees: bool, tools: tuple[str, ...] = PLAIN) -> Reader:
    def read(field: Field) -> list[Item]:
        values = (*field.numbers[1:], field.numbers[0]) if angle_first else tuple(field.numbers)
        return [Item("axis and angle", values, degrees=_degrees(field, degrees), tools=tools)]

    return read


def rotation_vector(field: Field) -> list[Item]:
    tools = (*PLAIN, "opencv") if "rodrigues" in field.label else PLAIN
    return [Item("rotation vector", _in_xyz_order(field), degrees=_degrees(field), tools=tools)]


def matrix(layout: str | None = None, tools: tuple[str, ...] = ()) -> Reader:
    def read(field: Field) -> list[Item]:
        values, known = tuple(field.numbers), layout
        if len(values) == 12:
            values, known = (*values, 0.0, 0.0, 0.0, 1.0), "rows"
        if known is None and len(values) == 16:  # The place of a translation settles it.
            right, below = (max(map(abs, part)) > LAST_ROW_NOISE for part in (values[3:12:4], values[12:15]))
            known = None if right == below else "rows" if right else "columns"
        if known is None and len(field.rows) > 1:
            known = "wrapped" if field.wrapped else "lines"
        usual = {None: ("blender-rows", *_BY_COLUMNS), "columns": _BY_COLUMNS}.get(known, PLAIN)
        return [Item("matrix", values, known, tools=tools or usual)]

    return read


def godot_transform(field: Field) -> list[Item]:
    """Single numbers are the rows of the basis and vectors are its columns. Then comes the origin."""
    basis, origin = tuple(field.numbers[:9]), tuple(field.numbers[9:])
    items = [Item("matrix", basis, "columns" if field.rows[0] == 3 else "rows", tools=("godot",))]
    return [*items, Item("location", origin)] if origin else items


def usd_rotate(field: Field) -> list[Item]:
    axes = field.word.split(":")[1].removeprefix("rotate").upper()
    values = field.numbers if len(axes) == 3 else [field.numbers[0] * (axis == axes) for axis in "XYZ"]
    return [Item("angles", tuple(values), "xyz", axes if len(axes) == 3 else "XYZ", degrees=True)]


def usd_along_axis(field: Field) -> list[Item]:
    operation = field.word.split(":")[1].lower()
    kind: Kind = "scale" if operation.startswith("scale") else "location"
    others = float(kind == "scale")
    return [Item(kind, tuple(field.numbers[0] if axis == operation[-1] else others for axis in "xyz"))]


def location(field: Field) -> list[Item]:
    units = field.units & METRES.keys() or set(re.findall(r"[mc]m$", field.label))
    if len(units) > 1:
        raise ExactRotateError("the location mixes units of length; give all three numbers in one unit")
    return [Item("location", _in_xyz_order(field), metres=METRES[units.pop()] if units else None)]


def scale(field: Field) -> list[Item]:
    return [Item("scale", _in_xyz_order(field))]


def location_and_quaternion(field: Field) -> list[Item]:
    """The pair of lists that tf and PyBullet give for a pose."""
    place, rotation = replace(field, numbers=field.numbers[:3]), replace(field, numbers=field.numbers[3:])
    if not is_unit(rotation.numbers):
        raise ExactRotateError("the four numbers after the three are no quaternion of length 1; name them")
    return [*location(place), *quaternion()(rotation)]


def spare(reader: Reader) -> Reader:
    return lambda field: [replace(item, spare=True) for item in reader(field)]


_THREE, _FOUR, RPY = "3|x y z", "4|w x y z", "pitch roll yaw"
_MATRIX = "9|16|3 3 3|4 4 4|4 4 4 4"
_OP = r"(?::[\w:]+)?"  # the suffix of a USD operation
_ANGLES = r"(?:\b|euler|angles|rot|rotation|orientation)"  # as in `euler_ypr`
_UNIT = r"(?:deg|degrees|rad|radians)?"
_VARIABLE = r"(?: \w+)?"  # as in `FRotator aim(1, 2, 3)`

# The first rule that fits is taken. A label is matched at its end, without its underscores.
RULES: tuple[tuple[str, str, Reader], ...] = (
    (rf"xformop:orient{_OP}", "4", quaternion("wxyz")),
    (rf"xformop:rotate(?:xyz|xzy|yxz|yzx|zxy|zyx){_OP}", "3", usd_rotate),
    (rf"xformop:rotate[xyz]{_OP}", "1", usd_rotate),
    (rf"xformop:transform{_OP}", "4 4 4 4", matrix("columns")),
    (rf"xformop:translate{_OP}|gltranslate[fd]", "3", location),
    (rf"xformop:scale{_OP}|glscale[fd]", "3", scale),
    (rf"xformop:(?:translate|scale)[xyz]{_OP}", "1", usd_along_axis),
    (r"glrotate[fd]", "4", axis_angle(angle_first=True, degrees=True)),
    (r"quaternion angleaxis", "1 3", axis_angle(angle_first=True, degrees=True)),
    (r"rotationaxisangle", "4", axis_angle(angle_first=True, degrees=False)),
    (r"\b(?:quaternion|basis)\(", "3 1", axis_and_angle_or_parts),
    (r"\bsetfromaxisangle\(", "3 1", axis_angle(angle_first=False, degrees=False, tools=("three",))),
    (rf"\b(?:fquat|tf2? quaternion){_VARIABLE}", "3 1", axis_angle(angle_first=False, degrees=False)),
    (r"\b(?:basis|transform3d|transform)\(", "9|12|3 3 3|3 3 3 3", godot_transform),
    (r"\b(?:frotator|fquat) makefromeuler", "3", roll_pitch_yaw("rpy", ("unreal",), degrees=True)),
    (r"wxyz|\bquaternion\(\(|rotationquaternion|\bqvec", _FOUR, quaternion("wxyz")),
    (rf"\b(?:quaternion[df]|glm d?quat){_VARIABLE}|\b(?:gf)?quat[dfh]", "4|1 3", quaternion("wxyz")),
    (r"\bquat\(", "1 3", quaternion("wxyz")),
    (r"\bquaternionmatrix\(", "4", quaternion("xyzw")),
    (
        rf"xyzw|\bq\w* coeffs|\b(?:fquat|tf2? quaternion|quat fromvalues){_VARIABLE}",
        _FOUR,
        quaternion("xyzw"),
    ),
    (r"\bquaternion\(", _FOUR, quaternion(tools=("unity", "godot", "three", "ros", "wxyz", "xyzw"))),
    (r"(?:quat|quaternion|\bq|mlocalrotation)(?: set)?", _FOUR, quaternion()),
    (r"orientation", _FOUR, four_of_a_rotation),
    (r"(?:rotation|\brot)(?: set)?", _FOUR, four_of_a_rotation),
    (rf"\bfrotator{_VARIABLE}", f"3|{RPY}", roll_pitch_yaw("pyr", ("unreal",), degrees=True)),
    (r"\brotator\(", f"3|{RPY}", roll_pitch_yaw(tools=("unreal",), degrees=True)),
    (rf"{_ANGLES}pyr{_UNIT}", f"3|{RPY}", roll_pitch_yaw("pyr", ("unreal",))),
    (rf"rpy{_UNIT}", f"3|{RPY}", roll_pitch_yaw()),
    *((rf"{_ANGLES}{names}{_UNIT}", "3", roll_pitch_yaw(names)) for names in ("ypr", "yrp", "pry", "ryp")),
    (r"", RPY, roll_pitch_yaw()),
    (r"\beuler\(\(|<euler", _THREE, angles(degrees=False, order="XYZ")),
    (r"rotationeuler", _THREE, angles(degrees=False)),
    (r"euleranglesh?int", _THREE, spare(angles())),  # Unity keeps it beside the quaternion, often stale.
    (rf"(?:rvecs?|rotvec|rotationvector|rodrigues){_UNIT}", _THREE, rotation_vector),
    (r"\bquaternion euler\(", _THREE, angles(degrees=True)),
    (r"eulerangles$", _THREE, unity_angles),
    # A key may end in one of these words. A function must be known by name: LookRotation takes no angles.
    (rf"(?:rotation|\brot|euler|angles){_UNIT}(?:$| set)", _THREE, angles()),
    (r"\b(?:euler(?:radians)?|(?:basis|quaternion) fromeuler)\(", _THREE, angles()),
    (r"orientation$", "3", angles()),
    (r"\bmatrix\(\(|<matrix|\btf2? matrix3x3(?: \w+)?", _MATRIX, matrix("rows")),
    (r"\belements|\bcolumns|\bfromarray|\bd?mat[34](?:x[34])?\(|\bmatrix4x4\(", _MATRIX, matrix("columns")),
    (r"\b(?:set|matrix[34])\(", "9|16|3 3 3|4 4 4 4", matrix("rows", ("three", "blender-rows"))),
    (
        r"(?<!camera)(?<!projection)matrix(?:world|local|basis|[34][df])?|rotation|\brotm?"
        r"|\b(?:extrinsic)?[rt]",
        _MATRIX,
        matrix(),
    ),
    (
        r"(?:position|location|translat(?:ion|e)|origin|pos|\bloc|tvecs?|\b[tp]|extrinsict"
        r"|(?:^|origin )xyz)(?:[mc]m| set)?",
        _THREE,
        location,
    ),
    (r"scale(?:3d)?(?: set)?", _THREE, scale),
)

# Keys whose numbers only have the shape of a rotation.
NOT_A_ROTATION = re.compile(
    r"axis|velocity|acceleration|colou?r|normal|direction|size|distortion|covariance|speed|rate$|error"
    r"|children|nodes|joints|weights|indices|\b(?:min|max)$|limit|lock|pivot|hint|rgba|factor|rect|plane"
    r"|diffuse|ambient|specular|emissive|intrinsic|inertia|tangent|tint"
    r"|(?:forward|\bup|gravity|lookat|cent(?:er|re)|bbox|bounds|extents?|dimensions|gyro|accel|force|torque)$"
)

# With no known word before them, numbers are known by their shape alone.
BY_SHAPE = {
    shape: read
    for shapes, read in (
        (_FOUR, unannounced_quaternion),
        (_THREE, angles()),
        (_MATRIX, matrix()),
        ("3 4", location_and_quaternion),
    )
    for shape in shapes.split("|")
}
