"""The arithmetic that code wraps an angle in, worked out: `-Math.PI / 2` becomes `-1.57… rad`.

Only multiples of π, conversions from degrees, and the sine, cosine or root of a number are known. Any other
operator stays in the text, where `accounting` finds it.
"""

import math
import re
from collections.abc import Callable

DIGITS = r"(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+"
SIGNED = rf"[-+]?{DIGITS}"
START = r"(?<![\w.])"
QUALIFIER = r"(?:[A-Za-z_]\w{0,40}+(?:\.|::)){0,4}"

_CONSTANTS = {
    r"(?:M_|EIGEN_|CV_|UE_)?PI|pi|Pi|π|pi(?:<\w++>)?\(\)": math.pi,
    r"M_PI_2|(?:UE_)?HALF_PI|FRAC_PI_2|half_pi(?:<\w++>)?\(\)": math.pi / 2,
    r"M_PI_4|FRAC_PI_4": math.pi / 4,
    r"TAU|Tau|(?:UE_)?TWO_PI|(?<=\.)tau": math.tau,
    r"Deg2Rad|DEG2RAD|DEG_TO_RAD": math.pi / 180,
}
_LIBRARY = r"(?:(?:[Mm]athf?|MathF|np|numpy|torch|(?:THREE\.)?MathUtils)\.|(?:std::)?(?:numbers|glm)::)?"
_CONSTANT = rf"{_LIBRARY}(?:{'|'.join(_CONSTANTS)})(?![\w(<])"
_FACTOR = rf"(?:{_CONSTANT}|{DIGITS}(?:f| rad\b)?+)"
_PRODUCT = re.compile(rf"{START}(?:{DIGITS}(?=pi|π))?{_FACTOR}(?: ?[*/] ?-?{_FACTOR}){{0,6}}+(?![\w.])")
_NEXT_FACTOR = re.compile(rf"([*/]?) ?(?:(-?{DIGITS})f?( rad)?|(-?)({_CONSTANT}))")

_FROM_DEGREES = rf"{START}{QUALIFIER}(?i:radians|from_degrees|(?:to|deg(?:rees)?_?(?:2|to))_?rad(?:ians)?)"
_CONTAINER = rf"(?:new )?{QUALIFIER}(?:array|Vector3?[df]?|vec3)"
_NUMBERS = rf"\s*+{SIGNED}f?(?:[,\s]++{SIGNED}f?){{0,2}}\s*+"
_BRACKETED = rf"(?:\[{_NUMBERS}\]|\({_NUMBERS}\))"
_VECTOR = rf"{_CONTAINER}\((?:{_BRACKETED}|{_NUMBERS})\)"
_LIST = rf"(?:{_VECTOR}|\[{_NUMBERS}\])"
_NUMBER = re.compile(rf"{START}({SIGNED})f?")

_ONE_CONVERTED = re.compile(rf"{_FROM_DEGREES}\( *+({SIGNED})f? *+\)")
_LIST_CONVERTED = re.compile(rf"{_FROM_DEGREES}\( *+({_LIST}|{_BRACKETED}) *+\)")
_LIST_TIMES = re.compile(rf"(?<![\w.)\]])(?P<list>{_LIST}) ?\* ?(?P<factor>{DIGITS}) rad\b")
_TIMES_LIST = re.compile(rf"{START}(?P<factor>{DIGITS}) rad ?\* ?(?P<list>{_LIST})")
# Only a vector can take a plain factor: in Python, a list would be repeated.
_ALONE = r"(?<![\w.*/^])(?<![*/^] )"
_VECTOR_TIMES = re.compile(rf"{_ALONE}(?P<list>{_VECTOR}) ?\* ?(?P<factor>{SIGNED})f?(?![\w.]| rad)")
_TIMES_VECTOR = re.compile(rf"{_ALONE}(?P<factor>{DIGITS})f? ?\* ?(?P<list>{_VECTOR})")
_FUNCTIONS = {"sin": math.sin, "cos": math.cos, "sqrt": math.sqrt}
_FUNCTION = re.compile(
    rf"{_ALONE}(?:(?P<above>{DIGITS})f? ?/ ?)?(?:{_LIBRARY}|std::)(?P<name>(?ai:{'|'.join(_FUNCTIONS)}))f?"
    rf"\((?P<of>{SIGNED})(?:f| rad)?\)(?: ?/ ?(?P<below>{DIGITS})f?)?(?![\w.])"
)
_CAST = re.compile(r"(?<!\w)\((?:float|double)\) ?(?=[-\w(])")
_ENCLOSED = re.compile(rf"(?<![\w)\]>])\((-?{DIGITS} rad)\)|\$\{{ ?(-?{DIGITS}(?: rad)?) ?\}}")


def worked_out(text: str) -> str:
    text = _ONE_CONVERTED.sub(lambda call: _radians(math.radians(float(call[1]))), _CAST.sub("", text))
    text = _LIST_CONVERTED.sub(lambda call: _scaled(call[1], math.pi / 180), text)
    for _ in range(2):  # The second time is for what stood in brackets, as in 90 * (pi / 180).
        text = _ENCLOSED.sub(r"\1\2", _PRODUCT.sub(_product, text))
    for pattern in (_LIST_TIMES, _TIMES_LIST):
        text = pattern.sub(lambda product: _scaled(product["list"], float(product["factor"])), text)
    for pattern in (_VECTOR_TIMES, _TIMES_VECTOR):
        text = pattern.sub(lambda product: _scaled(product["list"], float(product["factor"]), repr), text)
    return _FUNCTION.sub(_function, text)


def _radians(angle: float) -> str:
    return f"{angle!r} rad"


def _scaled(numbers: str, factor: float, written: Callable[[float], str] = _radians) -> str:
    return _NUMBER.sub(lambda number: written(float(number[1]) * factor), numbers)


def _function(call: re.Match[str]) -> str:
    try:
        value = _FUNCTIONS[call["name"].lower()](float(call["of"]))
        value = (float(call["above"]) / value if call["above"] else value) / float(call["below"] or 1)
    except (ValueError, ZeroDivisionError):
        return call[0]
    return repr(value)


def _product(match: re.Match[str]) -> str:
    """A product is an angle if just one of its factors is, and that one does not divide."""
    value, angles = 1.0, []
    for operator, digits, unit, sign, name in _NEXT_FACTOR.findall(match[0]):
        factor = float(digits) if digits else _constant(name) * (-1 if sign else 1)
        value = value * factor if operator != "/" else value / factor if factor else math.nan
        if unit or name:
            angles.append(operator)
    return _radians(value) if angles in ([""], ["*"]) else match[0]


def _constant(name: str) -> float:
    return next(value for names, value in _CONSTANTS.items() if re.fullmatch(f"{_LIBRARY}(?:{names})", name))
