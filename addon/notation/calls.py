"""The constructors and setters that Paste reads. Each is a row of `_CALLS`, which a call must match whole."""

import ast
import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.errors import ExactRotateError
from . import literals, parts
from .errors import wrong_unit
from .literals import NotLiteral, Numbers, dotted_name
from .parts import BY_COLUMNS, LOCATION, PLAIN, SCALE, WITH_QUATERNIONS, PosePart, has_unit_length

# Anything but numbers and the parts of a pose is kept as its word in a signature.
_Argument = Numbers | list[PosePart] | str


def _numbers(arguments: list[_Argument]) -> list[float]:
    arrays = [argument.array.ravel() for argument in arguments if isinstance(argument, Numbers)]
    return [float(number) for number in np.concatenate(arrays)]


def _blender_rotation(arguments: list[_Argument]) -> list[PosePart]:
    angle, size, *axis = _numbers(arguments)
    if size not in (3, 4):
        raise NotLiteral
    direction = axis or [float(arguments[-1] == name) for name in ("'X'", "'Y'", "'Z'")]
    return [parts.axis_angle().filled([*direction, angle])]


def _scipy_rodrigues_parameters(arguments: list[_Argument]) -> list[PosePart]:
    """The three numbers are the axis times the tangent of a quarter of the angle."""
    vector = np.array(_numbers(arguments))
    square = vector @ vector
    return [parts.quaternion("wxyz").filled((np.append(1 - square, 2 * vector) / (1 + square)).tolist())]


def _vector_and_number(arguments: list[_Argument]) -> list[PosePart]:
    """.NET's `Quaternion(vector, w)` looks like Godot's and Blender's `Quaternion(axis, angle)`."""
    numbers = _numbers(arguments)
    if has_unit_length(numbers) and not has_unit_length(numbers[:3]) and not _has_radians(arguments):
        raise ExactRotateError(
            "the vector and the number may be an axis and an angle, or x, y, z and w; name the four "
            "components, or give an axis of length 1"
        )
    return [parts.axis_angle(tools="godot").filled(numbers)]


def _godot_transform(arguments: list[_Argument]) -> list[PosePart]:
    """Single numbers are the rows of the basis, but vectors are its columns. The origin comes last."""
    numbers = _numbers(arguments)
    basis = parts.matrix("rows" if len(arguments) > 4 else "columns", "godot").filled(numbers[:9])
    return [basis, LOCATION.filled(numbers[9:])] if numbers[9:] else [basis]


def _pose(arguments: list[_Argument]) -> list[PosePart]:
    """The first vector is the location and the second is the scale, wherever the rotation stands."""
    found: list[PosePart] = []
    for argument in arguments:
        if isinstance(argument, list):
            found += argument
        elif isinstance(argument, Numbers):
            vector = SCALE if any(part.kind == "location" for part in found) else LOCATION
            part = parts.quaternion(None, WITH_QUATERNIONS) if argument.array.size == 4 else vector
            found.append(part.filled(_numbers([argument])))
    return found


class _Call(NamedTuple):
    name: str  # a pattern for the end of the dotted name, in which `::` and `->` are dots
    signature: str  # a pattern for `_signature`; its groups `order` and `degrees` go into the part
    gives: PosePart | Callable[[list[_Argument]], list[PosePart]]
    keywords: str = ""  # the parameters that may be given by name, in their order


# Pieces of signatures. "3" is three single numbers, and "list3" is one list of three.
_3, _4 = "3|list3", "4|list4"
_SQUARE = "9|16|list9|list16|list3x3|list4x4|list3 list3 list3|list4 list4 list4 list4"
_PLACED = "(list3 (rotation|list4)|(rotation|list4) list3)( list3)?"
_ORDER = "( '(?P<order>[XYZ]{3})')?"
_DEGREES = "((?P<degrees> True)| False)?"
_SPACE = r"( \$Space\.(Self|World))?"  # Unity's; with no rotation before, either gives the same
_SET = r"\.(?:[sS]et|copy|fromArray)"
_TF_EULER = r"quaternion_from_euler|euler_matrix|euler\.euler2(?:quat|mat)"
_WXYZ, _XYZW = parts.quaternion("wxyz"), parts.quaternion("xyzw")

# The first row that fits is taken.
# fmt: off
_CALLS = (
    # Blender and Python
    _Call(r"pyquaternion\.Quaternion|(?:np|numpy|[Qq]t)\.quaternion|Ogre\.Quaternion|QQuaternion", "4",
          _WXYZ),
    _Call(r"FQuat|tf2?\.Quaternion", "list3 1", parts.axis_angle()),
    _Call(r"Quaternion", "list4", _WXYZ),
    _Call(r"Quaternion|Basis", "list3 1", _vector_and_number),
    _Call(r"Quaternion", "list3 1", parts.axis_angle(), "axis angle radians"),
    _Call(r"Quaternion", "list3 1", parts.axis_angle(degrees=True), "axis degrees"),
    _Call(r"Quaternion\.Euler", _3, parts.angles(degrees=True, tools="unity"), "x y z"),
    _Call(r"quaternion\.Euler", _3, parts.angles(degrees=False, tools="unity")),  # Unity.Mathematics
    _Call(r"Euler", f"list3{_ORDER}", parts.angles(degrees=False, order="XYZ"), "order"),
    _Call(r"Matrix", "list3x3|list4x4|list9|list16", parts.matrix("rows")),
    _Call(r"from_matrix|from_dcm|(?:rotm|tform)2(?:quat|eul|axang)", "list(3x3|4x4)", parts.matrix("lines")),
    _Call(r"Matrix\.Rotation", "2 ('[XYZ]'|list3)", _blender_rotation),
    _Call(r"Matrix\.Translation|Translation3[df]", _3, LOCATION),
    _Call(r"LocRotScale", "list3 rotation (list3|None)", _pose),
    *(_Call(r"from_euler", f"'(?P<order>[{axes}]+)' (1|list[123]){_DEGREES}",
            parts.sequence(moving=axes.isupper()), "seq angles degrees") for axes in ("xyz", "XYZ")),
    _Call(r"from_quat", "list4( False)?", _XYZW, "quat scalar_first"),
    _Call(r"from_quat", "list4 True", _WXYZ, "quat scalar_first"),
    _Call(r"from_rotvec", f"list3{_DEGREES}", parts.rotation_vector(degrees=False), "rotvec degrees"),
    _Call(r"from_mrp", "list3", _scipy_rodrigues_parameters),
    _Call(r"getQuaternionFromEuler", "list3", parts.sequence(order="XYZ"), "eulerAngles"),
    _Call(r"loadURDF|resetBasePositionAndOrientation", r"['$]\S+ list3 (rotation|list4)", _pose),
    _Call(r"Rodrigues", "list3", parts.rotation_vector(tools=f"{PLAIN} opencv")),
    # MATLAB
    _Call(r"eul2(?:rotm|quat|tform)|angle2quat", "(3|list3)( '(?P<order>[xyz]{3}|[XYZ]{3})')?",
          parts.sequence(order="ZYX", moving=True)),
    _Call(r"quat2(?:rotm|tform|eul)", "list4", _WXYZ),
    _Call(r"axang2(?:rotm|quat|tform)", "list4", parts.axis_angle()),
    # Unity
    _Call(r"[Qq]uaternion\.AngleAxis", "1 list3", parts.axis_angle(degrees=True, listed="axyz")),
    _Call(r"transform\.Rotate", f"(3|list3){_SPACE}", parts.angles(degrees=True, tools="unity")),
    _Call(r"transform\.Rotate", f"list3 1{_SPACE}", parts.axis_angle(degrees=True)),
    _Call(r"Instantiate|SpawnActor|spawn_actor_from_(?:class|object)", r"\$\S+ list3 rotation", _pose),
    # Unreal
    _Call(r"FRotator", "3", parts.roll_pitch_yaw("unreal", degrees=True, listed="yzx")),
    _Call(r"Rotator|MakeRotator|(?:FRotator|FQuat)\.MakeFromEuler", _3,
          parts.roll_pitch_yaw("unreal", degrees=True)),
    _Call(r"(?:K2_)?Set(?:Actor|Relative|World)(?:Rotation|Transform)|set_actor_rotation",
          r"(rotation|pose)( True| False| \$\S+)?", _pose),  # The second argument is about physics.
    # Godot
    _Call(r"Basis|Transform(?:3D)?", "9|12|list3 list3 list3( list3)?", _godot_transform),
    _Call(r"(?:Basis|Quaternion)\.from_euler|set_rotation", "list3", parts.angles()),
    _Call(r"(?:set_)?rotation_degrees(?:\.set)?", _3, parts.angles(degrees=True)),
    *(_Call(f"rotate_{axis.lower()}", "1", parts.sequence(order=axis, tools="godot")) for axis in "XYZ"),
    # three.js
    _Call(rf"Euler|(?:Euler|euler|rotation){_SET}", f"(3|list3){_ORDER}", parts.angles()),
    _Call(r"set(?:Rotation)?FromAxisAngle|makeRotationAxis", "list3 1", parts.axis_angle(tools="three")),
    *(_Call(f"(?:makeRotation|rotate){axis}", "1", parts.sequence(order=axis, tools="three"))
      for axis in "XYZ"),
    _Call(r"Matrix[34]|set", "9|16", parts.matrix("rows", "three blender-rows")),
    _Call(r"fromArray", "list9|list16", parts.matrix("columns", BY_COLUMNS)),
    _Call(r"scale\.setScalar", "1", lambda arguments: [SCALE.filled(_numbers(arguments) * 3)]),
    # ROS. The first letter of tf's sequence is s for static axes, or r for rotating ones.
    _Call(_TF_EULER, "3( 's(?P<order>[xyz]{3})')?", parts.sequence(order="XYZ", tools="ros"),
          "ai aj ak axes"),
    _Call(_TF_EULER, "3 'r(?P<order>[xyz]{3})'", parts.sequence(moving=True, tools="ros"), "ai aj ak axes"),
    _Call(r"setRPY|createQuaternionFromRPY|createQuaternionMsgFromRollPitchYaw", "3",
          parts.sequence(order="XYZ", tools="ros")),
    _Call(r"setEulerYPR|setEulerZYX", "3", parts.sequence(order="ZYX", moving=True, tools="ros")),
    _Call(r"createQuaternion(?:Msg)?FromYaw", "1", parts.sequence(order="Z", tools="ros")),
    _Call(r"tf2?\.Matrix3x3", "9", parts.matrix("rows")),
    _Call(r"FQuat|tf2?\.Quaternion|from_xyzw|quat\.fromValues|quaternion_matrix", _4, _XYZW),
    # USD
    _Call(r"Gf\.?Quat(?:ernion|[dfh])", "4|1 list3", _WXYZ),
    _Call(r"Gf\.?Rotation", "list3 1", parts.axis_angle(degrees=True)),
    # Eigen. Four numbers start with w, but one vector of four ends with it.
    _Call(r"Quaternion[df]|glm\.d?quat|from_wxyz", "4|1 list3", _WXYZ),
    _Call(r"Quaternion[df]", "list4", _XYZW),
    # GLM and OpenGL
    _Call(r"AngleAxis[df]|glm\.(?:angleAxis|rotate)", "(identity )?1 list3", parts.axis_angle(listed="axyz")),
    _Call(r"glm\.d?quat", "list3", parts.sequence(order="XYZ")),
    _Call(r"d?mat[34](?:x[34])?|Matrix4x4", _SQUARE, parts.matrix("columns", BY_COLUMNS)),
    _Call(r"glRotate[fd]", "4", parts.axis_angle(degrees=True, listed="axyz")),
    _Call(r"glTranslate[fd]|glm\.translate", "(identity )?(3|list3)", LOCATION),
    _Call(r"glScale[fd]|glm\.scale|Scaling", "(identity )?(3|list3)", SCALE),
    # Names that many libraries share
    _Call(r"Quaternion", "4", parts.quaternion(None, "unity godot three ros wxyz xyzw")),
    _Call(r"[Qq]uat", "1 list3", _WXYZ),
    _Call(rf"(?:bt|Px|SCN)?[Qq]uat(?:ernion)?[df]?(?:{_SET})?|(?:q|rotation|orientation){_SET}", _4,
          parts.quaternion(None, WITH_QUATERNIONS)),
    _Call(rf"(?:position|location){_SET}|setOrigin|set_position|Set(?:Actor|Relative|World)Location", _3,
          LOCATION),
    _Call(rf"scale{_SET}|set_scale|Set(?:Actor|Relative|World)Scale3D", _3, SCALE),
    _Call(r"(?:F|bt|Px)?Transform(?:3D)?|Pose(?:3[df]?)?|SE3[df]?|Rigid3d|RigidTransform[df]?|TRS|compose"
          r"|from_components|TeleportTo|set_actor_location_and_rotation"
          r"|Set(?:Local|Actor|Relative|World)?(?:Position|Location)AndRotation", _PLACED, _pose),
    _Call(r"F?Quat(?:ernion[df]?)?|FRotator|FTransform|Basis|Matrix3[df]|(?:Isometry|Affine)3[df]|toMsg|print"
          r"|Matrix4x4\.Rotate|glm\.(?:mat[34]_cast|toMat[34]|normalize)|(?:rotation|quaternion|matrix)\.copy"
          r"|(?:set|setRotation|makeRotation)From(?:Euler|Quaternion)|[sS]etRotation|MoveRotation",
          "rotation|pose", _pose),
)
# fmt: on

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
_IDENTITY = re.compile(r"(?:glm\.)?mat4\(1(?:\.0)?\)")


def read(expression: str) -> list[PosePart] | Numbers | None:
    """The parts of a pose that an expression gives, or its numbers, or None if it is not in the tables."""
    try:
        with np.errstate(all="ignore"):  # NaN and infinity are refused later, with their own message.
            value = _value(literals.parse(expression))
    except (NotLiteral, RecursionError):
        return None
    if isinstance(value, Numbers):
        return value
    decimals = max(map(len, re.findall(r"\.(\d*+)", expression)), default=0)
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
            return parts.multiplied(_factors(node))[0]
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
    rows = [row for row in _CALLS if re.search(rf"(?:^|\.)(?:{row.name})$", name)]
    if not rows:
        raise NotLiteral
    positional = [_argument(argument) for argument in node.args]
    by_name = {keyword.arg: _argument(keyword.value) for keyword in node.keywords}
    for row in rows:
        named = [by_name[keyword] for keyword in row.keywords.split() if keyword in by_name]
        arguments = positional + named
        fit = re.fullmatch(row.signature, _signature(arguments))
        if fit and len(named) == len(node.keywords):
            found = row.gives(arguments) if callable(row.gives) else [_filled(row.gives, fit, arguments)]
            found = [replace(part, key=part.key or name) for part in found]
            return [_in_radians(part) for part in found] if _has_radians(arguments) else found
    raise NotLiteral


def _argument(node: ast.expr) -> _Argument:
    if isinstance(node, ast.Constant) and isinstance(node.value, str | bool | None):
        return re.sub(r"[^\w']", "_", repr(node.value))
    name = dotted_name(node)
    if name in ("true", "false"):
        return name.title()
    try:
        return _value(node)
    except NotLiteral:
        if _IDENTITY.fullmatch(ast.unparse(node)):
            return "identity"
        if name:
            return f"${name}"
        raise


def _signature(arguments: list[_Argument]) -> str:
    """The arguments as words, such as "'xyz' list3 True $variable". Three single numbers are "3"."""
    words = []
    for argument in arguments:
        if isinstance(argument, Numbers):
            sizes = [str(size) for size in argument.array.shape if size > 1] or ["1"]
            words.append(f"list{'x'.join(sizes)}" if argument.array.ndim else "#")
        elif isinstance(argument, list):
            is_one_rotation = len(argument) == 1 and argument[0].is_rotation
            words.append("rotation" if is_one_rotation else "pose")
        else:
            words.append(argument)
    return re.sub(r"#(?: #)*", lambda run: str(run[0].count("#")), " ".join(words))


def _filled(part: PosePart, signature: re.Match[str], arguments: list[_Argument]) -> PosePart:
    numbers, stated = _numbers(arguments), signature.groupdict()
    order = (stated.get("order") or part.order or "").upper()
    if part.kind == "Euler angles" and (len(order) != len(numbers) or re.search(r"(.)\1", order)):
        raise NotLiteral
    degrees = bool(stated.get("degrees")) or part.degrees
    return replace(part, order=order or None, degrees=degrees).filled(numbers)


def _has_radians(arguments: list[_Argument]) -> bool:
    return any(isinstance(argument, Numbers) and argument.radians for argument in arguments)


def _in_radians(part: PosePart) -> PosePart:
    """A multiple of π is in radians, so the function must take radians."""
    if part.degrees:
        raise wrong_unit(part.key, degrees=True)
    if part.kind == "quaternion":
        raise ExactRotateError(f"one of the four numbers of {part.key:.40} is an angle; give a quaternion")
    return part if part.kind in ("location", "scale", "matrix") else replace(part, degrees=False)
