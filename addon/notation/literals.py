"""Numbers as code writes them: `-0.5f`, `Math.PI / 2`, `radians(90)`, `np.array([1, 2, 3])`, `Vector3.up`.

An expression is respelled as Python, and parsed by `ast`. Nothing is ever run.
"""

import ast
import math
import re
import warnings
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array

DIGITS = r"(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+"
SIGNED = rf"[-+]?{DIGITS}"

# A 4x4 matrix with all its digits is far shorter. The limit also bounds the work of Python's parser.
_MAX_EXPRESSION = 4000

_AS_PYTHON = (
    (r"\bnew (?=[A-Za-z])|\((?:float|double)\)|(?<=\w)<[\w:, *]{1,60}+>(?=\()|\bvec!", ""),
    (r"\A(?:float|double)\[\d*+\]", ""),
    (r"::None\b", "::none"),
    (r"::|->", "."),
    (r", grad_fn=<\w++>", ""),  # in a printed tensor
    (r"\.astype\((?:\w++\.)?(?:float|double)\d*+\)", ""),
    (r"(?<=\d)(?=pi\b|π)", "*"),
    (r"\$[\w/]++", "node"),  # a path in Godot's scene tree
    (rf"(?<![\w.])({DIGITS})[fFdD]\b", r"\1"),
    (r"(?<=[(,])\s*+(\w++): ", r"\1="),  # a named argument in C#
    (r"(?<=\w)\{([^{}]*+)\}", r"(\1)"),
    (r"\{", "["),
    (r"\}", "]"),
)
_MATLAB_LIST = re.compile(r"\[([^\[\]]*+)\]")
_MATLAB_GAP = re.compile(r"(?<=[\w.)])\s++(?=[-+]?[\w.])")

_CONSTANTS = {
    r"(?:M_|EIGEN_|CV_|UE_)?PI|[pP]i|π": math.pi,
    r"M_PI_2|(?:UE_)?HALF_PI|FRAC_PI_2|half_pi": math.pi / 2,
    r"M_PI_4|FRAC_PI_4": math.pi / 4,
    r"TAU|Tau|(?:UE_)?TWO_PI|(?<=\.)tau": math.tau,
    r"Deg2Rad|DEG2RAD|DEG_TO_RAD": math.pi / 180,
}
_LIBRARY = (
    r"(?:(?:[Mm]athf?|MathF|FMath|np|numpy|torch|THREE|MathUtils|std|numbers|f32|f64|consts|glm|angles)"
    r"(?:\.|::)){0,3}"
)
CONSTANT = rf"{_LIBRARY}(?:{'|'.join(_CONSTANTS)})(?!\w)"

# Unity's names are in lower case, and Godot's in capitals. The two disagree about which way is forward.
_DIRECTIONS = {
    r"right|RIGHT|UnitX|ForwardVector": (1, 0, 0),
    r"left|LEFT": (-1, 0, 0),
    r"up|UP|UnitY|RightVector": (0, 1, 0),
    r"down|DOWN": (0, -1, 0),
    r"forward|BACK|UnitZ|UpVector": (0, 0, 1),
    r"back|FORWARD": (0, 0, -1),
    r"zero|ZERO|Zero|ZeroVector": (0, 0, 0),
    r"one|ONE|OneVector": (1, 1, 1),
}
_VECTOR_TYPE = r"(?:\w++\.)?(?:Vector3[df]?|FVector)"

_FROM_DEGREES = re.compile(
    rf"{_LIBRARY}(?i:radians|from_degrees|(?:to|deg(?:rees)?_?(?:2|to))_?rad(?:ians)?)"
)
_FUNCTION = re.compile(rf"{_LIBRARY}(?i:(sin|cos|sqrt))f?")
_FUNCTIONS = {"sin": np.sin, "cos": np.cos, "sqrt": np.sqrt}

# Types that hold numbers, but do not say what they mean.
_CONTAINER = re.compile(
    r"(?:^|\.)((?:as)?[aA]rray|(?:Float|Double|as_)?[tT]ensor|from_numpy|float(?:16|32|64)?|Float(?:32|64)Array"
    r"|mat|matrix(?:3d)?|Matrix[34][df]|list|tuple|new|print|Point3?[df]?|float[34]|double[34]"
    r"|(?:F|bt|Gf|Px|SCN|d)?[vV]ec(?:tor)?[34]?[dfh]?)$"
)
_STORAGE_KEYWORDS = {"dtype", "device", "requires_grad"}
_FLOAT_TYPE = re.compile(r"(?:\w++\.)?(?:float|double)\d*+")


class NotLiteral(Exception):
    """The expression is not one that the tables know."""


@dataclass(frozen=True)
class Numbers:
    array: Array
    radians: bool = False  # whether it was written with π or converted from degrees
    container: str = ""  # the name of its type, such as Vector3

    def as_data(self) -> str:
        """The same numbers as plain text, such as `Vector3 [0 rad, 1.57 rad, 0 rad]`."""
        text = re.sub(r"\.0\b", "", str(self.array.tolist()))
        if self.radians:
            text = re.sub(rf"({DIGITS})", r"\1 rad", text)
        return f"{self.container} {text}".lstrip() if self.array.ndim else text


def parse(expression: str) -> ast.expr:
    if len(expression) > _MAX_EXPRESSION:
        raise NotLiteral
    for pattern, replacement in _AS_PYTHON:
        expression = re.sub(pattern, replacement, expression)
    expression = _MATLAB_LIST.sub(_with_commas, expression)
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(f"({expression}\n)", mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise NotLiteral from None


def _with_commas(matlab_list: re.Match[str]) -> str:
    rows = [f"[{_MATLAB_GAP.sub(', ', row)}]" for row in matlab_list[1].split(";")]
    return rows[0] if len(rows) == 1 else f"[{', '.join(rows)}]"


def dotted_name(node: ast.expr) -> str:
    """Such as `THREE.Matrix4.set` for `THREE.Matrix4().set`, or "" if the node is not a name."""
    match node:
        case ast.Name(name):
            return name
        case ast.Attribute(ast.Call(owner, [], []), member) if re.search(r"\b[A-Z]\w*$", dotted_name(owner)):
            return f"{dotted_name(owner)}.{member}"
        case ast.Attribute(owner, member):
            owner_name = dotted_name(owner)
            return owner_name and f"{owner_name}.{member}"
    return ""


def evaluate(node: ast.expr) -> Numbers:
    """There is no addition, because MATLAB's `[1 -2]` is two numbers."""
    match node:
        case ast.Constant(int() | float() as number) if not isinstance(number, bool):
            return Numbers(np.array(float(str(number))))  # An integer may be too large to convert directly.
        case ast.UnaryOp(ast.UAdd(), operand):
            return evaluate(operand)
        case ast.UnaryOp(ast.USub(), operand):
            value = evaluate(operand)
            return replace(value, array=np.asarray(0.0 - value.array))
        case ast.List(elements) | ast.Tuple(elements):
            return _stacked(elements)
        # A product needs a name such as `pi`, because `1 / 2` is zero in C.
        case ast.BinOp(_, ast.Mult() | ast.Div(), _) if re.search(r"[A-Za-z]{2}|π", ast.unparse(node)):
            return _product(node)
        case (
            ast.Call(ast.Attribute(vector, "normalized" | "normalize" | "GetSafeNormal"), [], [])
            | ast.Call(ast.Attribute(ast.Name("glm"), "normalize"), [vector], [])
            | ast.Attribute(vector, "normalized")
        ):
            value = evaluate(vector)
            if value.array.ndim != 1:
                raise NotLiteral
            return replace(value, array=value.array / math.hypot(*value.array))
        case ast.Call(ast.Attribute(numbers, "reshape" | "tolist"), _, []):
            return evaluate(numbers)  # The numbers keep their order.
        case ast.Call(function, [], []):
            return _constant(dotted_name(function))
        case ast.Call(function, arguments, keywords) if {word.arg for word in keywords} <= _STORAGE_KEYWORDS:
            return _call(dotted_name(function), arguments)
    return _constant(dotted_name(node))


def _constant(name: str) -> Numbers:
    if name in ("nan", "inf"):
        return Numbers(np.array(float(name)))
    for pattern, angle in _CONSTANTS.items():
        if re.fullmatch(rf"{_LIBRARY}(?:{pattern})", name):
            return Numbers(np.array(angle), radians=True)
    for pattern, direction in _DIRECTIONS.items():
        if re.fullmatch(rf"{_VECTOR_TYPE}\.(?:{pattern})", name):
            return Numbers(np.array(direction, dtype=float), container="Vector3")
    raise NotLiteral


def _stacked(nodes: list[ast.expr]) -> Numbers:
    values = [evaluate(node) for node in nodes]
    if len({value.array.shape for value in values}) != 1 or values[0].array.ndim > 2:
        raise NotLiteral
    return Numbers(np.array([value.array for value in values]), any(value.radians for value in values))


def _call(name: str, arguments: list[ast.expr]) -> Numbers:
    container = _CONTAINER.search(name)
    if container and arguments and _FLOAT_TYPE.fullmatch(dotted_name(arguments[-1])):
        arguments = arguments[:-1]
    value = evaluate(arguments[0]) if len(arguments) == 1 else _stacked(arguments)
    if container:
        if name in ("FVector", "glm.vec3") and value.array.ndim == 0:
            value = replace(value, array=np.repeat(value.array, 3))
        # The name of a matrix type, and Vector3, are hints to the meaning. Other names say nothing.
        is_hint = container[1].startswith(("Matrix", "Vector3"))
        return replace(value, container=container[1] if is_hint else "array")
    if len(arguments) != 1:
        raise NotLiteral
    if _FROM_DEGREES.fullmatch(name) and not value.radians:
        return replace(value, array=np.asarray(np.radians(value.array)), radians=True)
    function = _FUNCTION.fullmatch(name)
    if function is None:
        raise NotLiteral
    return Numbers(np.asarray(_FUNCTIONS[function[1].lower()](value.array)))


def _product(node: ast.expr) -> Numbers:
    if not isinstance(node, ast.BinOp) or not isinstance(node.op, ast.Mult | ast.Div):
        return evaluate(node)
    left, right = _product(node.left), evaluate(node.right)
    if isinstance(node.op, ast.Div):
        if right.radians or right.array.ndim:
            raise NotLiteral
        return replace(left, array=np.asarray(left.array / right.array))
    number, other = (right, left) if left.array.ndim else (left, right)
    radians = left.radians or right.radians
    repeats_a_list = other.array.ndim and not other.container and not radians  # as `[1, 2] * 2` in Python
    if number.array.ndim or repeats_a_list or (left.radians and right.radians):
        raise NotLiteral
    return Numbers(np.asarray(left.array * right.array), radians, other.container if other.array.ndim else "")
