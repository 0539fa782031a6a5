"""The constructors and setters that Paste reads. Each is a row of `_CALLS`, which a call must match whole."""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.errors import ExactRotateError
from ..core.steps import AXES
from . import literals
from .errors import wrong_unit
from .literals import NotLiteral, Numbers, dotted_name
from .parts import BY_COLUMNS, PLAIN, WITH_ANGLES, WITH_QUATERNIONS, PosePart, has_unit_length, multiplied

_Argument = Numbers | list[PosePart] | str | bool | None  # None stands for a variable


@dataclass(frozen=True)
class _Arguments:
    values: list[_Argument]

    @property
    def signature(self) -> str:
        """Such as "text list3 switch". Numbers that follow each other are counted, so (1, 2, 3) is "3"."""
        words = " ".join(map(_kind, self.values))
        return re.sub(r"#(?: #)*", lambda run: str(run[0].count("#")), words)

    @property
    def lists(self) -> list[Numbers]:
        return [value for value in self.values if isinstance(value, Numbers)]

    @property
    def numbers(self) -> tuple[float, ...]:
        flat: list[float] = []
        for value in self.lists:
            flat += value.array.ravel().tolist()
        return tuple(flat)

    @property
    def switch(self) -> bool:
        return any(value is True for value in self.values)

    def text(self, pattern: str, default: str = "") -> str:
        text = next((value for value in self.values if isinstance(value, str)), default)
        if not re.fullmatch(pattern, text):
            raise NotLiteral
        return text


def _kind(value: _Argument) -> str:
    if isinstance(value, Numbers):
        sizes = [str(size) for size in value.array.shape if size > 1] or ["1"]
        return f"list{'x'.join(sizes)}" if value.array.ndim else "#"
    if isinstance(value, list):
        return "rotation" if [part.is_rotation for part in value] == [True] else "pose"
    return {str: "text", bool: "switch"}.get(type(value), "name")


_Reader = Callable[[_Arguments], list[PosePart]]


def _gives(template: PosePart, take: tuple[int, ...] = ()) -> _Reader:
    """A reader that fills in the template's numbers. `take` gives the place of each among the arguments."""

    def read(arguments: _Arguments) -> list[PosePart]:
        numbers = arguments.numbers
        return [replace(template, values=tuple(numbers[index] for index in take) or numbers)]

    return read


def _quaternion(layout: str | None, tools: tuple[str, ...] = PLAIN) -> _Reader:
    return _gives(PosePart("quaternion", layout=layout, tools=tools))


def _matrix(layout: str | None, tools: tuple[str, ...] = PLAIN) -> _Reader:
    return _gives(PosePart("matrix", layout=layout, tools=tools))


def _axis_angle(
    *, degrees: bool = False, tools: tuple[str, ...] = PLAIN, angle_first: bool = False
) -> _Reader:
    return _gives(
        PosePart("axis and angle", degrees=degrees, tools=tools), (1, 2, 3, 0) if angle_first else ()
    )


def _about(axes: str, *, moving: bool = False, tools: tuple[str, ...] = PLAIN) -> _Reader:
    return _gives(PosePart("Euler angles", order=axes, degrees=False, moving=moving, tools=tools))


def _rotator(take: tuple[int, ...] = ()) -> _Reader:
    return _gives(PosePart("angles", layout="rpy", order="XYZ", degrees=True, tools=("unreal",)), take)


def _angles(degrees: bool | None = None, order: str = "", tools: tuple[str, ...] = WITH_ANGLES) -> _Reader:
    """Angles about X, Y and Z in the tool's convention, perhaps followed by their order."""

    def read(arguments: _Arguments) -> list[PosePart]:
        stated = arguments.text("[XYZ]{3}|", order) or None
        return [PosePart("angles", arguments.numbers, order=stated, degrees=degrees, tools=tools)]

    return read


_LOCATION, _SCALE = _gives(PosePart("location")), _gives(PosePart("scale"))


def _sequence(
    arguments: _Arguments, axes: str, *, moving: bool, tools: tuple[str, ...] = PLAIN
) -> list[PosePart]:
    if len(axes) != len(arguments.numbers) or re.search(r"(.)\1", axes):
        raise NotLiteral
    part = PosePart("Euler angles", arguments.numbers, order=axes.upper(), moving=moving, tools=tools)
    return [replace(part, degrees=arguments.switch)]


def _scipy_euler(arguments: _Arguments) -> list[PosePart]:
    axes = arguments.text("[xyz]{1,3}|[XYZ]{1,3}")
    return _sequence(arguments, axes, moving=axes.isupper())


def _scipy_quaternion(arguments: _Arguments) -> list[PosePart]:
    return _quaternion("wxyz" if arguments.switch else "xyzw")(arguments)


def _scipy_rotation_vector(arguments: _Arguments) -> list[PosePart]:
    return [PosePart("rotation vector", arguments.numbers, degrees=arguments.switch)]


def _scipy_rodrigues_parameters(arguments: _Arguments) -> list[PosePart]:
    """The three numbers are the axis times the tangent of a quarter of the angle."""
    square = sum(number * number for number in arguments.numbers)
    vector = [2 * number / (1 + square) for number in arguments.numbers]
    return [PosePart("quaternion", ((1 - square) / (1 + square), *vector), "wxyz")]


def _tf_euler(arguments: _Arguments) -> list[PosePart]:
    """The first letter of the sequence is s for static axes, or r for rotating ones."""
    axes = arguments.text("[sr][xyz]{3}", "sxyz")
    return _sequence(arguments, axes[1:], moving=axes[0] == "r", tools=("ros",))


def _matlab_euler(arguments: _Arguments) -> list[PosePart]:
    return _sequence(arguments, arguments.text("[xyz]{3}|[XYZ]{3}", "ZYX"), moving=True)


def _blender_rotation(arguments: _Arguments) -> list[PosePart]:
    angle, size, *axis = arguments.numbers
    if size not in (3, 4):
        raise NotLiteral
    direction = axis or AXES[arguments.text("[XYZ]").lower()]
    return [PosePart("axis and angle", (*direction, angle), degrees=False)]


def _vector_and_number(arguments: _Arguments) -> list[PosePart]:
    """.NET's `Quaternion(vector, w)` looks like Godot's and Blender's `Quaternion(axis, angle)`."""
    numbers = arguments.numbers
    if has_unit_length(numbers) and not has_unit_length(numbers[:3]) and not arguments.lists[1].radians:
        raise ExactRotateError(
            "the vector and the number may be an axis and an angle, or x, y, z and w; name the four "
            "components, or give an axis of length 1"
        )
    return _axis_angle(tools=("godot",))(arguments)


def _godot_transform(arguments: _Arguments) -> list[PosePart]:
    """Single numbers are the rows of the basis, but vectors are its columns. The origin comes last."""
    layout = "columns" if arguments.lists[0].array.ndim else "rows"
    basis, origin = arguments.numbers[:9], arguments.numbers[9:]
    parts = [PosePart("matrix", basis, layout, tools=("godot",))]
    return [*parts, PosePart("location", origin)] if origin else parts


def _pose(arguments: _Arguments) -> list[PosePart]:
    """The first vector is the location and the second is the scale, wherever the rotation stands."""
    parts: list[PosePart] = []
    for value in arguments.values:
        if isinstance(value, list):
            parts += value
        elif isinstance(value, Numbers):
            numbers = tuple(value.array.ravel().tolist())
            if len(numbers) == 4:
                parts.append(PosePart("quaternion", numbers, tools=WITH_QUATERNIONS))
            else:
                has_location = any(part.kind == "location" for part in parts)
                parts.append(PosePart("scale" if has_location else "location", numbers))
    return parts


class _Call(NamedTuple):
    name: str  # a pattern for the end of the dotted name, in which `::` and `->` are dots
    signature: str  # a pattern for `_Arguments.signature`
    read: _Reader
    keywords: str = ""  # the parameters that may be given by name, in their order


_3, _4 = "3|list3", "4|list4"
_SQUARE = "9|16|list9|list16|list3x3|list4x4|list3 list3 list3|list4 list4 list4 list4"
_PLACED = "(list3 (rotation|list4)|(rotation|list4) list3)( list3)?"
_SET = r"\.(?:[sS]et|copy|fromArray)"
_ROS, _THREE, _UNITY, _GODOT = ("ros",), ("three",), ("unity",), ("godot",)
_MANY_LIBRARIES = ("unity", "godot", "three", "ros", "wxyz", "xyzw")

# The first row that fits is taken.
# fmt: off
_CALLS = (
    # Blender and Python
    _Call(r"pyquaternion\.Quaternion|(?:np|numpy|[Qq]t)\.quaternion|Ogre\.Quaternion|QQuaternion", "4",
          _quaternion("wxyz")),
    _Call(r"(?:FQuat|tf2?\.Quaternion)", "list3 1", _axis_angle()),
    _Call(r"Quaternion", "list4", _quaternion("wxyz")),
    _Call(r"Quaternion|Basis", "list3 1", _vector_and_number),
    _Call(r"Quaternion", "list3 1", _axis_angle(), "axis angle radians"),
    _Call(r"Quaternion", "list3 1", _axis_angle(degrees=True), "axis degrees"),
    _Call(r"Quaternion\.Euler", _3, _angles(degrees=True, tools=_UNITY), "x y z"),
    _Call(r"quaternion\.Euler", _3, _angles(degrees=False, tools=_UNITY)),  # Unity.Mathematics
    _Call(r"Euler", "list3( text)?", _angles(degrees=False, order="XYZ"), "order"),
    _Call(r"Matrix", "list3x3|list4x4|list9|list16", _matrix("rows")),
    _Call(r"from_matrix|from_dcm|(?:rotm|tform)2(?:quat|eul|axang)", "list3x3|list4x4", _matrix("lines")),
    _Call(r"Matrix\.Rotation", "2 (text|list3)", _blender_rotation),
    _Call(r"Matrix\.Translation|Translation3[df]", _3, _LOCATION),
    _Call(r"LocRotScale", "list3 rotation (list3|text)", _pose),
    _Call(r"from_euler", "text (1|list[123])( switch)?", _scipy_euler, "seq angles degrees"),
    _Call(r"from_quat", "list4( switch)?", _scipy_quaternion, "quat scalar_first"),
    _Call(r"from_rotvec", "list3( switch)?", _scipy_rotation_vector, "rotvec degrees"),
    _Call(r"from_mrp", "list3", _scipy_rodrigues_parameters),
    _Call(r"getQuaternionFromEuler", "list3", _about("XYZ"), "eulerAngles"),
    _Call(r"loadURDF|resetBasePositionAndOrientation", "(text|name) list3 (rotation|list4)", _pose),
    _Call(r"Rodrigues", "list3", _gives(PosePart("rotation vector", tools=(*PLAIN, "opencv")))),
    # MATLAB
    _Call(r"eul2(?:rotm|quat|tform)|angle2quat", "(3|list3)( text)?", _matlab_euler),
    _Call(r"quat2(?:rotm|tform|eul)", "list4", _quaternion("wxyz")),
    _Call(r"axang2(?:rotm|quat|tform)", "list4", _axis_angle()),
    # Unity
    _Call(r"[Qq]uaternion\.AngleAxis", "1 list3", _axis_angle(degrees=True, angle_first=True)),
    _Call(r"transform\.Rotate", _3, _angles(degrees=True, tools=_UNITY)),
    _Call(r"transform\.Rotate", "list3 1", _axis_angle(degrees=True)),
    _Call(r"Instantiate", "name list3 rotation", _pose),
    _Call(r"Matrix4x4", _SQUARE, _matrix("columns", BY_COLUMNS)),
    # Unreal
    _Call(r"FRotator", "3", _rotator(take=(2, 0, 1))),
    _Call(r"Rotator|MakeRotator|(?:FRotator|FQuat)\.MakeFromEuler", _3, _rotator()),
    _Call(r"SpawnActor|spawn_actor_from_(?:class|object)", "name list3 rotation", _pose),
    _Call(r"(?:K2_)?Set(?:Actor|Relative|World)(?:Rotation|Transform)|set_actor_rotation",
          "(rotation|pose)( switch| name)?", _pose),  # The second argument is about physics.
    # Godot
    _Call(r"Basis|Transform(?:3D)?", "9|12|list3 list3 list3( list3)?", _godot_transform),
    _Call(r"(?:Basis|Quaternion)\.from_euler|set_rotation", "list3", _angles()),
    _Call(r"(?:set_)?rotation_degrees(?:\.set)?", _3, _angles(degrees=True)),
    *(_Call(f"rotate_{axis.lower()}", "1", _about(axis, tools=_GODOT)) for axis in "XYZ"),
    # three.js
    _Call(rf"Euler|(?:Euler|euler|rotation){_SET}", "(3|list3)( text)?", _angles()),
    _Call(r"setFromAxisAngle|setRotationFromAxisAngle|makeRotationAxis", "list3 1",
          _axis_angle(tools=_THREE)),
    *(_Call(f"(?:makeRotation|rotate){axis}", "1", _about(axis, tools=_THREE)) for axis in "XYZ"),
    _Call(r"Matrix[34]|set", "9|16", _matrix("rows", ("three", "blender-rows"))),
    _Call(r"fromArray", "list9|list16", _matrix("columns", BY_COLUMNS)),
    _Call(r"scale\.setScalar", "1", _gives(PosePart("scale"), (0, 0, 0))),
    # ROS
    _Call(r"quaternion_from_euler|euler_matrix|euler\.euler2(?:quat|mat)", "3( text)?", _tf_euler,
          "ai aj ak axes"),
    _Call(r"setRPY|createQuaternionFromRPY|createQuaternionMsgFromRollPitchYaw", "3",
          _about("XYZ", tools=_ROS)),
    _Call(r"setEulerYPR|setEulerZYX", "3", _about("ZYX", moving=True, tools=_ROS)),
    _Call(r"createQuaternion(?:Msg)?FromYaw", "1", _about("Z", tools=_ROS)),
    _Call(r"tf2?\.Matrix3x3", "9", _matrix("rows")),
    _Call(r"FQuat|tf2?\.Quaternion|from_xyzw|quat\.fromValues|quaternion_matrix", _4, _quaternion("xyzw")),
    # USD
    _Call(r"Gf\.?Quat(?:ernion|[dfh])", "4|1 list3", _quaternion("wxyz")),
    _Call(r"Gf\.?Rotation", "list3 1", _axis_angle(degrees=True)),
    # Eigen. Four numbers start with w, but one vector of four ends with it.
    _Call(r"Quaternion[df]|glm\.d?quat|from_wxyz", "4|1 list3", _quaternion("wxyz")),
    _Call(r"Quaternion[df]", "list4", _quaternion("xyzw")),
    _Call(r"AngleAxis[df]|glm\.angleAxis|glm\.rotate", "1 list3", _axis_angle(angle_first=True)),
    # GLM and OpenGL
    _Call(r"glm\.d?quat", "list3", _about("XYZ")),
    _Call(r"d?mat[34](?:x[34])?", _SQUARE, _matrix("columns", BY_COLUMNS)),
    _Call(r"glRotate[fd]", "4", _axis_angle(degrees=True, angle_first=True)),
    _Call(r"glTranslate[fd]|glm\.translate", _3, _LOCATION),
    _Call(r"glScale[fd]|glm\.scale|Scaling", _3, _SCALE),
    # Names that many libraries share
    _Call(r"Quaternion", "4", _quaternion(None, _MANY_LIBRARIES)),
    _Call(r"[Qq]uat", "1 list3", _quaternion("wxyz")),
    _Call(rf"(?:bt|Px|SCN)?[Qq]uat(?:ernion)?[df]?(?:{_SET})?|(?:q|rotation|orientation){_SET}", _4,
          _quaternion(None, WITH_QUATERNIONS)),
    _Call(rf"(?:position|location){_SET}|setOrigin|set_position|Set(?:Actor|Relative|World)Location", _3,
          _LOCATION),
    _Call(rf"scale{_SET}|set_scale|Set(?:Actor|Relative|World)Scale3D", _3, _SCALE),
    _Call(r"(?:F|bt|Px)?Transform(?:3D)?|Pose(?:3[df]?)?|SE3[df]?|Rigid3d|RigidTransform[df]?|TRS|compose"
          r"|from_components|TeleportTo|set_actor_location_and_rotation"
          r"|Set(?:Local|Actor|Relative|World)?(?:Position|Location)AndRotation", _PLACED, _pose),
    _Call(r"F?Quat(?:ernion[df]?)?|FRotator|FTransform|Basis|Matrix3[df]|(?:Isometry|Affine)3[df]|toMsg|print"
          r"|Matrix4x4\.Rotate|glm\.(?:mat[34]_cast|toMat[34]|normalize)|(?:rotation|quaternion|matrix)\.copy"
          r"|(?:set|setRotation|makeRotation)From(?:Euler|Quaternion)|[sS]etRotation|MoveRotation",
          "rotation|pose", _pose),
)
# fmt: on
_NAMES = [re.compile(rf"(?:^|\.)(?:{call.name})$") for call in _CALLS]

# These rotate an item from where it is, so they give a pose only if they are the whole text.
RELATIVE = re.compile(r"\b(?:Rotate|rotate_?[xyzXYZ])$")
# Methods and attributes that give the same rotation in another form.
CONVERSION = (
    r"normalized?|matrix|toRotationMatrix|Quaternion|Rotator|coeffs|eulerAngles|tolist"
    r"|as_(?:euler|quat|rotvec|matrix|dcm)|to_(?:euler|quaternion|matrix|3x3|4x4)"
)
# Eigen, GLM and mathutils write three angles, or a whole pose, as a product of these.
_FACTOR = re.compile(
    r"\b(?:AngleAxis[df]|Quaternion[df]|Translation3[df]|Scaling|Matrix\.(?:Translation|Rotation)"
    r"|glm\.(?:translate|rotate|scale|angleAxis))$"
)
# Arguments that change nothing: GLM's identity as the first, and Unity's space as the last.
_IDENTITY = re.compile(r"(?:glm\.)?mat4\(1(?:\.0)?\)")
_SPACES = ("Space.Self", "Space.World")


def read(expression: str) -> list[PosePart] | Numbers:
    """The parts of a pose that an expression gives, or else its numbers. It may raise `NotLiteral`."""
    node = literals.parse(expression)
    decimals = max(map(len, re.findall(r"\.(\d*+)", expression)), default=0)
    try:
        with np.errstate(all="ignore"):  # NaN and infinity are refused later, with their own message.
            value = _value(node)
    except RecursionError:
        raise NotLiteral from None
    if isinstance(value, Numbers):
        return value
    return [replace(part, decimals=max(part.decimals, decimals), from_call=True) for part in value]


def _value(node: ast.expr) -> list[PosePart] | Numbers:
    try:
        return literals.evaluate(node)
    except NotLiteral:
        return _parts(node)


def _parts(node: ast.expr) -> list[PosePart]:
    match node:
        case ast.Attribute(ast.Call() as inner, member) if re.fullmatch(CONVERSION, member):
            return _parts(inner)
        case ast.Call(ast.Attribute(ast.Call() as inner, member)) if re.fullmatch(CONVERSION, member):
            options = [*node.args, *(keyword.value for keyword in node.keywords)]
            if all(isinstance(option, ast.Constant) for option in options):
                return _parts(inner)
        case ast.Call():
            return _call(node)
        case ast.BinOp():
            return multiplied(_factors(node))
    raise NotLiteral


def _factors(node: ast.expr) -> list[PosePart]:
    match node:
        case ast.BinOp(left, ast.Mult() | ast.MatMult(), right):
            return _factors(left) + _factors(right)
        case ast.Call(function) if _FACTOR.search(dotted_name(function)):
            return _call(node)
    raise NotLiteral


def _call(node: ast.Call) -> list[PosePart]:
    name = dotted_name(node.func)
    rows = [call for call, pattern in zip(_CALLS, _NAMES, strict=True) if pattern.search(name)]
    if not rows:
        raise NotLiteral
    given = list(node.args)
    if name.startswith("glm.") and given and _IDENTITY.fullmatch(ast.unparse(given[0])):
        given.pop(0)
    if RELATIVE.search(name) and given and dotted_name(given[-1]) in _SPACES:
        given.pop()
    positional = [_argument(argument) for argument in given]
    by_name = {keyword.arg: _argument(keyword.value) for keyword in node.keywords}
    for row in rows:
        named = [by_name[keyword] for keyword in row.keywords.split() if keyword in by_name]
        arguments = _Arguments(positional + named)
        if len(named) == len(node.keywords) and re.fullmatch(row.signature, arguments.signature):
            return [
                _with_unit(replace(part, key=part.key or name), arguments) for part in row.read(arguments)
            ]
    raise NotLiteral


def _argument(node: ast.expr) -> _Argument:
    if isinstance(node, ast.Constant) and isinstance(node.value, str | bool):
        return node.value
    if isinstance(node, ast.Constant) and node.value is None:
        return ""
    name = dotted_name(node)
    if name in ("true", "false"):
        return name == "true"
    try:
        return _value(node)
    except NotLiteral:
        if name:
            return None
        raise


def _with_unit(part: PosePart, arguments: _Arguments) -> PosePart:
    """A multiple of π is in radians, so the function must take radians."""
    if not any(value.radians for value in arguments.lists) or part.kind in ("location", "scale", "matrix"):
        return part
    if part.degrees:
        raise wrong_unit(part.key, degrees=True)
    if part.kind == "quaternion":
        raise ExactRotateError(f"one of the four numbers of {part.key:.40} is an angle; give a quaternion")
    return replace(part, degrees=False)
