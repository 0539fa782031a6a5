"""The step language: `x 45, y -30, (1,1,1) 120`."""

import math
import re
import unicodedata
from fractions import Fraction
from typing import NoReturn, Self

from ..core import look_alikes
from ..core.errors import ExactRotateError
from ..core.quaternion import Quaternion
from ..core.steps import AXES, Step, Steps, Vector

MAX_LENGTH = 200_000
MAX_NESTING = 32
MAX_TERMS = 100  # in one angle or one component of an axis
MAX_DIGITS = 100

# Angles are worked out in fractions and rounded once, so `pi/2` and `0.1*900` are exactly 90°.
_PI = Fraction(math.pi)
_DEGREES_PER_UNIT = {"d": Fraction(1), "°": Fraction(1), "r": 180 / _PI, "t": Fraction(360)}


def _token(pattern: str) -> re.Pattern[str]:
    return re.compile(rf" *+({pattern})", re.IGNORECASE | re.ASCII)


_EXPONENT = r"(?:e[+-]?\d+)?"
_NUMBER = _token(rf"(?:\d+\.?\d*|\.\d+){_EXPONENT}")
_COMMA_NUMBER = _token(rf"\d+,\d+{_EXPONENT}")
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_PI_NAME = _token("pi|π")
_UNIT = _token("°|deg(?:ree)?s?|rad(?:ian)?s?|turns?")
_LETTER = _token(r"[xyz](?=pi|[^a-z]|\Z)")
_SIGN, _TIMES, _EQUALS, _COMMA = _token("[+-]"), _token("[*/]"), _token("[=:]"), _token("[,;]")
_OPEN, _CLOSE, _BRACKET = _token(r"\("), _token(r"\)"), _token(r"[(\[]")
_SEPARATORS = re.compile(r"((?:[ ,;\n]|then)*+)", re.IGNORECASE)
_END = _token(r"\Z")
# A sign starts a new step if an axis follows: a letter, a square bracket, or a bracket with a list in it.
_SIGNED_AXIS = _token(
    r"[+-] *+(?:[xyz\[]|\([^(),;]*+(?:;|,[^(),]*+,)|\((?: *+[+-]?[\d.pπ][^ ()]*+(?<![-+*/])){3} *+\))"
)
_BULLET = _token("- ")
# In `[1 -1 0]`, a sign with a space before it and none after starts the next component.
_SIGNED_COMPONENT = re.compile(r" ++([+-])[^ ]")
_COMPONENT_END = re.compile(r"([ ,;)\]]|\Z)")
# The x of `3x30`.
_TIMES_X = re.compile(r"(?<=\d)(x)[\d.]")
# The first component of an axis such as `(0,5; 1; 0)`.
_SEMICOLON_AXIS = re.compile(r"([^;()\[\]]*+;)")


class StepError(ExactRotateError):
    """Text that is not a sequence of steps. The message shows the place; `summary` is its first line."""

    def __init__(self, problem: str, text: str, position: int) -> None:
        start = text.rfind("\n", 0, position) + 1
        line = text[start:].partition("\n")[0]
        column = position - start
        place = f"column {column + 1}"
        if "\n" in text.strip():
            place = f"line {text.count(chr(10), 0, position) + 1}, {place}"
        self.summary = f"{problem} ({place})"
        left = max(0, column - 40)
        shown = "".join(char if char.isprintable() else " " for char in line[left : column + 30])
        super().__init__(f"{self.summary}\n  {shown}\n  {' ' * (column - left)}^")
        self.problem, self.text, self.position = problem, text, position

    def __reduce__(self) -> tuple[type[Self], tuple[str, str, int]]:
        """An error that cannot be unpickled would hang a pool of worker processes."""
        return type(self), (self.problem, self.text, self.position)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text.replace("\r\n", "\n").translate(look_alikes.IN_STEPS)
        self.position = 0
        self.in_axis = self.has_pi = False
        self.decimal_commas = True
        self.terms = 0

    def steps(self) -> tuple[Step, ...]:
        steps: list[Step] = []
        several_lines = "\n" in self.text.strip()
        gap = "\n" + self.take(_SEPARATORS)
        while not (steps and self.sees(_END)):
            if several_lines and gap.rstrip(" ").endswith("\n") and self.sees(_BULLET):
                self.fail("this dash may be a minus or a list's bullet: join it to the axis, or remove it")
            start = self.position
            steps.append(self.step())
            # `z90x45` is two steps, but `z 3x30` may well be a product.
            if self.sees(_TIMES_X) and " " in self.text[start : self.position]:
                self.fail("this x is ambiguous: write * to multiply, or a comma before the next step")
            gap = self.take(_SEPARATORS)
            if not gap and not any(map(self.sees, (_END, _LETTER, _SIGNED_AXIS))):
                self.expected("a unit (deg, rad, turn), an operator, or a comma before the next step")
        return tuple(steps)

    def step(self) -> Step:
        start = self.position
        sign = -1.0 if self.take(_SIGN) == "-" else 1.0
        x, y, z = self.axis()
        if not (x or y or z):
            self.fail("the axis is zero, so it has no direction: make one of its numbers nonzero", start)
        self.take(_EQUALS)
        return Step((sign * x + 0.0, sign * y + 0.0, sign * z + 0.0), self.angle())

    def axis(self) -> Vector:
        letter = self.take(_LETTER)
        if letter:
            return AXES[letter.lower()]
        bracket = self.take(_BRACKET) or self.expected("an axis: x, y, z or three numbers like (1, 1, 0)")
        # Commas separate the components, unless semicolons do: (0,5; 1; 0).
        self.in_axis, self.decimal_commas = True, self.sees(_SEMICOLON_AXIS)
        components = []
        for _ in range(3):
            start, self.terms = self.position, 0
            components.append(self.rounded(self.sum(0, "three numbers in the axis"), start))
            if not self.sees(_COMPONENT_END):
                self.expected("a comma or a space after a number of the axis")
            self.take(_COMMA)
        closing = ")" if bracket == "(" else "]"
        if not self.take(_token(re.escape(closing))):
            self.expected(f"'{closing}' after the three numbers of the axis")
        self.in_axis, self.decimal_commas = False, True
        return components[0], components[1], components[2]

    def angle(self) -> float:
        start, self.terms, self.has_pi = self.position, 0, False
        value = self.sum(0, "an angle")
        unit = self.take(_UNIT)
        if unit and not self.sees(_SIGNED_AXIS) and (self.sees(_SIGN) or self.sees(_TIMES)):
            self.fail("a unit ends the angle: write it once, after the arithmetic, as in 360/7 deg")
        unit = unit or ("rad" if self.has_pi else "deg")
        return self.rounded(value * _DEGREES_PER_UNIT[unit[0].lower()], start)

    def sum(self, depth: int, wanted: str) -> Fraction:
        value = self.product(depth, wanted)
        next_item = _SIGNED_COMPONENT if self.in_axis else _SIGNED_AXIS
        while self.sees(_SIGN) and (depth or not self.sees(next_item)):
            sign = self.take(_SIGN)
            term = self.product(depth, "a number")
            value = value + term if sign == "+" else value - term
        return value

    def product(self, depth: int, wanted: str) -> Fraction:
        value = self.factor(depth, wanted)
        while self.sees(_TIMES):
            operator = self.take(_TIMES)
            start = self.position
            factor = self.factor(depth, "a number", divisor=operator == "/")
            if operator == "/" and not factor:
                self.fail("division by zero: divide by another number", start)
            value = value * factor if operator == "*" else value / factor
        return value

    def factor(self, depth: int, wanted: str, divisor: bool = False) -> Fraction:
        self.terms += 1
        if self.terms > MAX_TERMS:
            self.fail(f"the expression has more than {MAX_TERMS} terms: shorten it")
        if depth > MAX_NESTING:
            self.fail(f"brackets are nested more than {MAX_NESTING} deep: use fewer")
        sign = self.take(_SIGN)
        if sign:
            value = self.factor(depth, wanted, divisor)
            return -value if sign == "-" else value
        if self.take(_OPEN):
            value = self.sum(depth + 1, "a number")
            if not self.take(_CLOSE):
                self.expected("')'")
            return value
        if self.take(_PI_NAME):
            self.has_pi = True
            return _PI
        value = self.number(wanted)
        if self.in_axis or not self.take(_PI_NAME):
            return value
        if divisor:
            self.fail("a division by a multiple of pi is ambiguous: write 1/(2*pi) or 1/2*pi")
        self.has_pi = True
        return value * _PI

    def number(self, wanted: str) -> Fraction:
        start = self.position
        digits = (self.decimal_commas and self.take(_COMMA_NUMBER)) or self.take(_NUMBER)
        if not digits:
            self.expected(wanted)
        if _THOUSANDS.fullmatch(digits):
            meanings = f"{digits.replace(',', '')} or {digits.replace(',', '.')}"
            self.fail(f"{digits} is ambiguous: write {meanings}", start)
        if len(digits) > MAX_DIGITS:
            self.fail(f"the number has more than {MAX_DIGITS} digits: round it", start)
        digits = digits.replace(",", ".")
        if math.isinf(float(digits)):
            self.fail("the number is too large: use a smaller one", start)
        if float(digits):
            return Fraction(digits)
        if digits.lower().partition("e")[0].strip("0."):
            self.fail("the number is too small: write 0, or a larger one", start)
        return Fraction(0)  # `Fraction` would work out the power in 0e999999999.

    def rounded(self, value: Fraction, start: int) -> float:
        try:
            return float(value)
        except OverflowError:
            self.fail("the number is too large: use a smaller one", start)

    def sees(self, token: re.Pattern[str]) -> bool:
        return token.match(self.text, self.position) is not None

    def take(self, token: re.Pattern[str]) -> str:
        match = token.match(self.text, self.position)
        if match is None:
            return ""
        self.position = match.end()
        return match[1]

    def expected(self, wanted: str) -> NoReturn:
        found = re.match(r" *+(\w{1,20}|.)", self.text[self.position :])
        shown = repr(found[1]) if found else "nothing"
        if found and not found[1][0].isascii():  # A Cyrillic х looks just like the x that was expected.
            shown += f" [{unicodedata.name(found[1][0], 'control character').lower()}]"
        self.fail(f"expected {wanted}, but found {shown}")

    def fail(self, problem: str, position: int | None = None) -> NoReturn:
        rest = self.text[self.position if position is None else position :].lstrip(" ")
        raise StepError(problem, self.text, len(self.text) - len(rest))


def parse_steps(text: str, axes: str = "fixed") -> Steps:
    if not isinstance(text, str):
        raise ExactRotateError(f"steps must be text such as 'x 45, y 30', not {type(text).__name__}")
    if not isinstance(axes, str) or axes.lower() not in ("fixed", "moving"):
        raise ExactRotateError(f"axes must be 'fixed' or 'moving', not {axes!r}")
    if len(text) > MAX_LENGTH:
        raise ExactRotateError(
            f"the steps are {len(text):,} characters long, and the limit is {MAX_LENGTH:,}: use fewer steps"
        )
    return Steps(_Parser(text).steps(), moving=axes.lower() == "moving")


def format_steps(steps: Steps) -> str:
    """Text that parses back to the same numbers. It does not say whether the axes are fixed or moving."""
    return ", ".join(f"{_format_axis(step.axis)} {format_number(step.degrees)}" for step in steps.items)


def format_number(value: float) -> str:
    """The shortest text that reads back as the same float64."""
    return repr(float(value) + 0.0).removesuffix(".0")


def _format_axis(axis: Vector) -> str:
    for letter, (x, y, z) in AXES.items():
        if axis in ((x, y, z), (-x, -y, -z)):
            return letter if axis == (x, y, z) else f"-{letter}"
    return f"({', '.join(map(format_number, axis))})"


def compose(steps: str, axes: str = "fixed") -> Quaternion:
    """The rotation that step text such as `x 45, y 30` makes, about `fixed` or `moving` axes."""
    return parse_steps(steps, axes).quaternion()
