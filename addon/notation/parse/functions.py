"""Functions whose name and arguments say what their numbers are. A function is one row of `_FUNCTIONS`.

A call is read whole or not at all. One that is read is replaced by `TAKEN`, and any other stays in the text.
"""

import re
from collections.abc import Callable
from dataclasses import replace

from ...core.errors import ExactRotateError
from ...core.steps import AXES
from ..errors import several, wrong_unit
from ..items import PLAIN, Item, Kind
from ..rewrite.normalize import TAKEN
from . import arguments, xform_ops
from .arguments import BALANCED, Arguments, Unreadable

_Reader = Callable[[Arguments], Item]
_ROS = ("ros",)


def _sequence(
    call: Arguments,
    names: str,
    axes: str,
    *,
    moving: bool,
    degrees: bool = False,
    tools: tuple[str, ...] = PLAIN,
) -> Item:
    if re.search(r"(.)\1", axes):
        raise Unreadable
    values = call.numbers(names, len(axes))
    return Item("Euler angles", values, order=axes.upper(), degrees=degrees, moving=moving, tools=tools)


def _scipy_euler(call: Arguments) -> Item:
    """Capitals are moving axes."""
    axes = call.string("seq", "[xyz]{1,3}|[XYZ]{1,3}")
    return _sequence(call, "angles", axes, moving=axes.isupper(), degrees=call.switch("degrees"))


def _scipy_quaternion(call: Arguments) -> Item:
    return _quaternion("quat", "wxyz" if call.switch("scalar_first") else "xyzw")(call)


def _scipy_rotation_vector(call: Arguments) -> Item:
    return Item("rotation vector", call.numbers("rotvec", 3), degrees=call.switch("degrees"), tools=PLAIN)


def _scipy_rodrigues_parameters(call: Arguments) -> Item:
    """They are the axis times the tangent of a quarter of the angle."""
    vector = call.numbers("mrp", 3)
    square = sum(number * number for number in vector)
    values = tuple(part / (1 + square) for part in (1 - square, *(2 * number for number in vector)))
    return Item("quaternion", values, "wxyz", tools=PLAIN)


def _tf_euler(call: Arguments) -> Item:
    """The first letter is s for static axes, or r for rotating ones."""
    axes = call.string("axes", "[sr][xyz]{3}", "sxyz")
    return _sequence(call, "ai aj ak", axes[1:], moving=axes[0] == "r", tools=_ROS)


def _matlab_euler(names: str) -> _Reader:
    return lambda call: _sequence(call, names, call.string("sequence", "(?i:[xyz]{3})", "ZYX"), moving=True)


def _about(names: str, axes: str, *, moving: bool = False, tools: tuple[str, ...] = _ROS) -> _Reader:
    return lambda call: _sequence(call, names, axes, moving=moving, tools=tools)


def _quaternion(names: str, layout: str) -> _Reader:
    return lambda call: Item("quaternion", call.numbers(names, 4), layout, tools=PLAIN)


def _axis_angle(call: Arguments) -> Item:
    angle = call.numbers("degrees" if "degrees" in call.given else "angle", 1)
    if {"degrees", "angle"} <= call.given.keys():
        raise Unreadable
    values = (*call.numbers("axis", 3), *angle)
    return Item("axis and angle", values, degrees="degrees" in call.given, tools=PLAIN)


def _pyquaternion(call: Arguments) -> Item:
    """Only by keywords, since other libraries' `Quaternion` takes other things in their places."""
    if "_" in call.given:
        raise Unreadable
    return _axis_angle(call)


def _usd_rotation(call: Arguments) -> Item:
    return replace(_axis_angle(call), degrees=True)


def _matlab_axis_angle(call: Arguments) -> Item:
    return Item("axis and angle", call.numbers("axang", 4), degrees=False, tools=PLAIN)


def _blender_rotation(call: Arguments) -> Item:
    if call.numbers("size", 1) not in ((3,), (4,)):
        raise Unreadable
    if arguments.literal(call.given.get("axis", "")):
        return _axis_angle(call)
    values = (*AXES[call.string("axis", "[XYZ]").lower()], *call.numbers("angle", 1))
    return Item("axis and angle", values, degrees=False, tools=PLAIN)


def _glm_rotate(call: Arguments) -> Item:
    if call.given.keys() == {"matrix", "angle"}:  # It may be called without the matrix.
        call.given = {"angle": call.given["matrix"], "axis": call.given["angle"]}
    elif not re.fullmatch(r"(?:glm::)?mat4\(1\.?0?f?\)", call.given.get("matrix", "")):
        raise Unreadable
    return _axis_angle(call)


def _eigen_quaternion(call: Arguments) -> Item:
    """Four numbers start with w, but one vector or array of four ends with it."""
    if len(call.given) == 4:
        return _quaternion("w x y z", "wxyz")(call)
    if len(call.given) > 1 or not (call.used or "Vector4" in call.given.get("w", "")):
        raise Unreadable
    return _quaternion("w", "xyzw")(call)


def _three_numbers(kind: Kind) -> _Reader:
    return lambda call: Item(kind, call.numbers(" ".join(call.given), 3))


def _from_variables(names: str, layout: str, tool: str) -> _Reader:
    """An engine's three angles. With plain numbers, `readers` has the rule."""

    def read(call: Arguments) -> Item:
        if not call.used:
            raise Unreadable
        return Item("angles", call.numbers(names, 3), layout, degrees=True, tools=(tool,))

    return read


# The only products that are read: this is how Eigen and mathutils write three angles, or a whole pose.
_FACTORS: tuple[tuple[str, str, _Reader], ...] = (
    ("AngleAxis[df]", "angle axis", _axis_angle),
    ("Quaternion[df]", "w x y z", _eigen_quaternion),
    (r"Translation3[df]|Matrix\.Translation", "x y z", _three_numbers("location")),
    ("Scaling", "x y z", _three_numbers("scale")),
    (r"Matrix\.Rotation", "angle size axis", _blender_rotation),
)
# The name, its parameters, and the reader.
_FUNCTIONS: tuple[tuple[str, str, _Reader], ...] = (
    *_FACTORS,
    ("from_euler", "seq angles degrees", _scipy_euler),
    ("from_quat", "quat scalar_first", _scipy_quaternion),
    ("from_rotvec", "rotvec degrees", _scipy_rotation_vector),
    ("from_mrp", "mrp", _scipy_rodrigues_parameters),
    (r"quaternion_from_euler|euler_matrix|euler\.euler2(?:quat|mat)", "ai aj ak axes", _tf_euler),
    ("setRPY|createQuaternionFromRPY|createQuaternionMsgFromRollPitchYaw", "r p y", _about("r p y", "xyz")),
    ("setEulerYPR|setEulerZYX", "y p r", _about("y p r", "zyx", moving=True)),
    ("createQuaternion(?:Msg)?FromYaw", "yaw", _about("yaw", "z")),
    ("getQuaternionFromEuler", "eulerAngles", _about("eulerAngles", "xyz", tools=PLAIN)),
    ("eul2(?:rotm|quat|tform)", "eul sequence", _matlab_euler("eul")),
    ("angle2quat", "a b c sequence", _matlab_euler("a b c")),
    ("quat2(?:rotm|tform)", "quat", _quaternion("quat", "wxyz")),
    ("axang2(?:rotm|quat|tform)", "axang", _matlab_axis_angle),
    ("glm::d?quat", "angles", _about("angles", "xyz", tools=PLAIN)),
    ("glm::angleAxis", "angle axis", _axis_angle),
    ("glm::rotate", "matrix angle axis", _glm_rotate),
    *((f"makeRotation{axis}", "theta", _about("theta", axis.lower(), tools=("three",))) for axis in "XYZ"),
    (r"Quaternion\.Euler", "x y z", _from_variables("x y z", "xyz", "unity")),
    ("FRotator", "pitch yaw roll", _from_variables("roll pitch yaw", "rpy", "unreal")),
    (r"Gf\.Rotation", "axis angle", _usd_rotation),
    ("Quaternion", "_ axis angle degrees", _pyquaternion),
)
_CALL = re.compile(
    r"(?<!\w)(?P<owner>(?:\w++(?:\.|::|->)){0,6}?)"
    rf"(?P<name>{'|'.join(names for names, _, _ in _FUNCTIONS)})(?: (?P<variable>\w++))? ?"
    rf"[({{](?P<arguments>{BALANCED})[)}}]"
)

# These take a location as their first or second argument, and perhaps a scale as their third.
_POSE_CALL = re.compile(
    r"(?<!\w)((?:(?:F|bt|Px)?Transform(?:3D)?|Pose(?:3[df]?)?|SE3[df]?|Rigid3d|TRS|compose|LocRotScale|Instantiate"
    r"|RigidTransform[df]?|from_components|sendTransform|loadURDF|TeleportTo|\w{0,20}PositionAndOrientation"
    r"|\w{0,20}(?:Position|Location)AndRotation|set_actor_location_and_rotation|SpawnActor|spawn_actor_from_\w++)"
    rf"(?: \w++)? ?)\(({BALANCED})\)"
)

_W_FIRST_CALL = re.compile(
    r"\b(?:glm::d?quat|Quaternion[df]|(?:np|numpy)\.quaternion|pyquaternion\.Quaternion)(?: \w++)? ?[({]"
    r"(?P<indexed>\w++)\[0\], ?(?P=indexed)\[1\], ?(?P=indexed)\[2\], ?(?P=indexed)\[3\][)}]"
    r"|\bpyquaternion\.Quaternion\((?P<whole>\w++)\)"
)


def read(text: str) -> tuple[str, list[Item]]:
    """The text without the calls that can be read, and what they give."""
    known = arguments.variables(text)
    edits: dict[tuple[int, int], str] = {}
    products: list[list[Item]] = []
    factor_end = None  # of the last call, if it can be multiplied
    position = 0
    while match := _CALL.search(text, position):
        try:
            item, call = _read_call(match, known)
        except Unreadable:
            position = match.end("name")
            continue
        start, position = match.span()
        is_factor = any(re.fullmatch(names, match["name"]) for names, _, _ in _FACTORS)
        if is_factor and factor_end and text[factor_end:start].strip() in ("*", "@"):
            products[-1].append(item)
            edits[factor_end, position] = ""
        else:
            products.append([item])
            holder = (
                match["owner"].rstrip(".->")
                if match["name"].startswith(("set", "make"))
                else match["variable"]
            )
            edits[start, position] = f"{holder} = {TAKEN}" if holder else TAKEN
        edits |= {used.span: f"{' = ' * (text[used.span[0] - 1] not in '= ')}{TAKEN}" for used in call.used}
        factor_end = position if is_factor else None
        if len(products) > xform_ops.MAX_OPERATIONS:
            raise several(len(products))
    items = [item for product in products for item in xform_ops.multiplied(product)]
    text = _with_named_order(_with_named_location(_edited(text, edits), known), known)
    return _POSE_CALL.sub(_with_keywords, text), items


def _read_call(match: re.Match[str], known: dict[str, arguments.Variable]) -> tuple[Item, Arguments]:
    _, parameters, reader = next(row for row in _FUNCTIONS if re.fullmatch(row[0], match["name"]))
    call = Arguments(match["arguments"], match.start(), parameters.split(), known)
    item = reader(call)
    if item.degrees and call.says_radians:
        raise wrong_unit(match["name"], degrees=True)
    if item.kind == "quaternion" and call.says_radians:
        raise ExactRotateError(
            f"{match['name']} takes no angle, but one of its numbers is in radians; correct that number"
        )
    return replace(item, decimals=call.decimals, called=True), call


def _edited(text: str, edits: dict[tuple[int, int], str]) -> str:
    parts, position = [], 0
    for (start, end), replacement in sorted(edits.items()):
        parts += [text[position:start], replacement]
        position = max(position, end)
    return "".join([*parts, text[position:]])


def _with_named_location(text: str, known: dict[str, arguments.Variable]) -> str:
    """In `Transform(q, v)`, the variable is a location whatever its name, so it gets a name that says so."""
    call = _POSE_CALL.search(text)
    given = arguments.split(call[2])[:2] if call else []
    vectors = [name for name in given if name in known and len(arguments.literal(known[name].value)) == 3]
    if len(vectors) != 1 or re.search("(?i)rot|rpy|euler|angle|orient|scale|axis", vectors[0]):
        return text
    return _renamed(text, vectors[0], "location")


def _with_named_order(text: str, known: dict[str, arguments.Variable]) -> str:
    """Likewise, a list that goes into a function which takes w first gets a name that says so."""
    if not (call := _W_FIRST_CALL.search(text)):
        return text
    name = call["indexed"] or call["whole"]
    states_its_order = "xyz" in name
    return _renamed(text, name, "wxyz") if name in known and not states_its_order else text


def _renamed(text: str, variable: str, suffix: str) -> str:
    return re.sub(rf"(?<![\w.:]){variable}\b", f"{variable}_{suffix}", text)


def _with_keywords(call: re.Match[str]) -> str:
    """`Transform(q, Vector3(1, 2, 3))` as `Transform(q, location=Vector3(1, 2, 3))`."""
    given = arguments.split(call[2])
    sizes = [len(arguments.literal(argument)) for argument in given]
    if sizes.count(3) > 2:  # the columns of a basis
        return call[0]
    keywords = {
        (0, 3): "location=",
        (1, 3): "location=",
        (2, 3): "scale=",
        (0, 4): "q=",
        (1, 4): "q=",
        (2, 4): "q=",
    }
    named = [
        keywords.get(place, "") + argument for place, argument in zip(enumerate(sizes), given, strict=True)
    ]
    if named == given:
        return f"{call[1]}({_POSE_CALL.sub(_with_keywords, call[2])})"
    return f"{call[1]}({', '.join(named)})"
