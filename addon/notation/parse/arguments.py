"""The arguments of one call, as numbers, strings and switches. Nothing is ever run."""

import re
from dataclasses import dataclass

from ..rewrite.arithmetic import QUALIFIER, SIGNED, worked_out


def _nested(depth: int) -> str:
    inside = rf"|[(\[{{]{_nested(depth - 1)}[)\]}}]" if depth else ""
    return rf"(?:[^()\[\]{{}}]++{inside})*+"


# A bound on the depth keeps the time linear where brackets are opened and never closed.
BALANCED = _nested(4)
_ARGUMENT = re.compile(rf"(?:[^,()\[\]{{}}]++|[(\[{{]{_nested(3)}[)\]}}])++")
_KEYWORD = re.compile(r"(\w++)\s*+[=:](?!:)\s*+(.*)", re.DOTALL)

_NUMBER = rf"{SIGNED}(?:[fFdD]| rad)?"
_CONTAINER = rf"(?:new )?{QUALIFIER}(?:(?:as)?array|tensor|F?Vector[34]?[df]?|Vec3[df]|vec[34]|Point|new)"
_NUMBERS = rf"[(\[{{\s]*+{_NUMBER}(?:(?:\s*+[,;]\s*+|\s++){_NUMBER}){{0,15}}+,?"
_LITERAL = re.compile(
    rf"(?:{_CONTAINER})?({_NUMBERS})[)\]}}\s]*+(?:, ?(?:dtype ?= ?)?[\w.]*?(?:float|double)\d*+\))?"
    r"(?P<normalized>\.normalized?\(\))?"
)
_NAME = r"[A-Za-z_]\w*+"
_VALUE = rf"""(?:{_CONTAINER})?[(\[{{][^=\n]{{1,300}}?[)\]}}]|{_NUMBER}|'\w++'|"\w++"|True|False"""
_ASSIGNMENT = re.compile(
    rf"(?<![\w.])(?P<name>{_NAME})(?:\[\d?\])? *+= *+(?P<value>{_VALUE})(?= *+(?:;|$|, *+{_NAME} *+=))"
    rf"|\bF?Vector(?:[34][df]?)? (?P<declared>{_NAME}) ?(?P<list>\([^()]{{1,300}}\))(?=;)"
    rf"|^ *+(?P<names>{_NAME}(?:, ?{_NAME}){{2,3}}) ?= ?(?P<values>{_NUMBER}(?:, ?{_NUMBER}){{2,3}})$",
    re.MULTILINE,
)
_VARIABLE = re.compile(rf"""(?<![\w.:'"]){_NAME}(?![.(:\['"])""")
_MAX_ARGUMENT = 1000


class Unreadable(Exception):
    """The call does not have the form that a function's reader knows."""


@dataclass(frozen=True)
class Variable:
    value: str
    span: tuple[int, int]  # of the value


def variables(text: str) -> dict[str, Variable]:
    """The names that are given a literal value, and only once."""
    found: dict[str, list[Variable]] = {}
    for match in _ASSIGNMENT.finditer(text):
        if match["names"]:
            for name, value in zip(match["names"].split(","), match["values"].split(","), strict=False):
                found.setdefault(name.strip(), []).append(Variable(value.strip(), match.span("values")))
        else:
            name, group = (match["name"], "value") if match["name"] else (match["declared"], "list")
            found.setdefault(name, []).append(Variable(match[group], match.span(group)))
    looped = set(re.findall(r"\bfor (\w++) in\b", text))
    return {name: values[0] for name, values in found.items() if len(values) == 1 and name not in looped}


def split(arguments: str) -> list[str]:
    return [argument.strip() for argument in _ARGUMENT.findall(arguments) if argument.strip()]


def literal(text: str) -> tuple[float, ...]:
    """The numbers of `1.5`, `[1, 2, 3]` or `Vector3(1, 2, 3)`, and none for anything else."""
    match = _LITERAL.fullmatch(text)
    return tuple(map(float, re.findall(SIGNED, match[1]))) if match else ()


class Arguments:
    """The arguments by the names of their parameters, with variables filled in. None may be left over."""

    def __init__(self, text: str, start: int, parameters: list[str], known: dict[str, Variable]) -> None:
        self.start, self.known = start, known
        self.used: set[Variable] = set()
        self.given: dict[str, str] = {}
        for index, argument in enumerate(split(text)):
            keyword = _KEYWORD.fullmatch(argument)
            name, value = keyword.groups() if keyword else ("".join(parameters[index : index + 1]), argument)
            if name not in parameters or name in self.given or len(value) > _MAX_ARGUMENT:
                raise Unreadable
            self.given[name] = worked_out(_VARIABLE.sub(self._value_of, value))

    def _value_of(self, name: re.Match[str]) -> str:
        variable = self.known.get(name[0])
        if variable is None or variable.span[1] > self.start:
            return name[0]
        self.used.add(variable)
        return variable.value

    @property
    def says_radians(self) -> bool:
        return any(" rad" in value for value in self.given.values())

    @property
    def decimals(self) -> int:
        return max(map(len, re.findall(r"\.(\d*+)", " ".join(self.given.values()))), default=0)

    def numbers(self, names: str, count: int) -> tuple[float, ...]:
        """Those of one or several parameters, which must be `count` in all."""
        lists = [literal(self.given.get(name, "")) for name in names.split()]
        if not all(lists) or sum(map(len, lists)) != count:
            raise Unreadable
        if any(".normalize" in self.given[name] for name in names.split() if name != "axis"):
            raise Unreadable
        return tuple(number for numbers in lists for number in numbers)

    def string(self, name: str, pattern: str, default: str = "") -> str:
        match = re.fullmatch(rf"""["']({pattern})["']""", self.given.get(name, f"'{default}'"))
        if match is None:
            raise Unreadable
        return match[1]

    def switch(self, name: str) -> bool:
        value = self.given.get(name, "False")
        if value not in ("True", "False", "1", "0"):
            raise Unreadable
        return value in ("True", "1")
