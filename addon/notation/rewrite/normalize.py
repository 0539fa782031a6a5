"""Pasted text made plain: its characters, prompts, comments, tables and decimal commas.

Each pattern starts at a fixed word or at the start of a line or number, and its repeats are possessive
or bounded. That is what keeps the time linear.
"""

import csv
import re

from ...core import look_alikes
from ...core.errors import ExactRotateError
from .arithmetic import DIGITS

# It stands in the text for what has been read.
TAKEN = "\ufffc"

ANY_NUMBER = rf"(?:{DIGITS}|nan|NaN|inf|Inf)"
_ESCAPED_MINUS = re.compile(r"&minus;|&#8722;|&#x2212;|\\u2212")

_PROMPT = re.compile(r"^[ \t]*+(?:>>>?|\$ |In ?\[\d++\]:)(.*)", re.MULTILINE)
_ECHO = re.compile(r" *+(?:print\()?([^()=]*+)\)? *+")
# An answer of SciPy's or MATLAB's, with the call that says what its numbers are.
_SCIPY_ANSWER = re.compile(
    r"\.as_(euler|quat|rotvec|mrp)\(((?:['\"]\w{3}['\"],?)?)([\w =]*+)\)\)?(?:\n| *+[=:#] *+)"
    r"(?:Out ?\[\d++\]: ?)?(?:array\()?(\[[-+.,\de ]++\])\)?"
)
_MATLAB_ANSWER = re.compile(
    r"(?:rotm|quat|tform)2eul\(\w++((?:, ?['\"]\w{3}['\"])?)\)\s++\w++ =(?: 1×3)?\s++([-+.\de ]++)$",
    re.MULTILINE,
)
_COMMENT = re.compile(
    r'("[^"\n]*+")|((?<![^\s;])(?:#|//|%(?= )).*|(?<=[),])//.*'
    r"|/\*(?:[^*/]|\*(?!/)|/(?!\*))*+\*/|<!--(?:[^<>]|<(?!!--)|(?<!--)>)*+>)"
)
_NAME = re.compile(r'(\bname"?[ \t]*+[:=][ \t]*+|\bdef \w++ )"(?:[^"\\\n]|\\.){0,500}+"|(\bm_Name:).*')

_COMPONENT = re.compile(
    r"(?i:(?P<short>[qtpr]|rot|pos|loc|quat)?|(?P<long>.*)[._])(?P<axis>(?i:[wxyz]|roll|pitch|yaw))"
    r"(?:_?(?P<unit>deg|rad|mm|cm|m))?|(?P<camel>.*[a-z])(?P<capital>[WXYZ])"
)
_BRACKETED_UNIT = re.compile(r" ?[(\[](deg|rad|°|mm|cm|m)(?:rees?|ians?)?[)\]]", re.IGNORECASE)
_CELL = re.compile(rf"([-+]?{ANY_NUMBER}) ?(?:°|deg|rad|mm|cm|m)?")

_COMMA_NUMBER = re.compile(r"(?<=\d),(?=\d)")
_LIST_COMMA = re.compile(
    r"\.\d*+(?:[eE][-+]?\d++)?,[-+.\d]|\d,[-+.]|,\d++(?:[eE][-+]?\d++)?(?:\.|,[-+.\d])"
    r"|['\"],[(\[]|\d,(?:[A-Za-z_][\w.:]{0,40}+\(|[A-Za-z_.]{0,12}(?:pi|PI))"
)
_ANGLE_COLUMN = re.compile(r"(?i:angle|omega|phi|kappa|heading|tilt)(?:_deg|_rad)?")
_PLAIN_NUMBER = re.compile(r"(?<![\w.,])(?<![eE][-+])\d++(?!,\d)")


def plain(text: str) -> str:
    """The text with ordinary characters, and without a console's prompt lines or the names of items."""
    text = text.replace("\r\n", "\n").translate(look_alikes.IN_NOTATIONS).replace(TAKEN, "\ufffd")
    text = _NAME.sub(r'\1\2""', _ESCAPED_MINUS.sub("-", text))
    if _PROMPT.search(text) or "from_" not in text:  # In a script, the constructor is the better source.
        text = _SCIPY_ANSWER.sub(_scipy_constructor, text)
    text = _MATLAB_ANSWER.sub(r"\neul2rotm([\2]\1)", text)
    if not re.search(r"\d", _PROMPT.sub("", text)):
        return _PROMPT.sub(r"\1", text)
    return _PROMPT.sub(_asked_for, text)


def _scipy_constructor(answer: re.Match[str]) -> str:
    form, sequence, keyword, numbers = answer.groups()
    return f")\nfrom_{form}({sequence}, {numbers}, {'' if 'canonical' in keyword else keyword})"


def _asked_for(prompt: re.Match[str]) -> str:
    """A prompt that only asks for a variable lends its name to the answer."""
    echo = _ECHO.fullmatch(prompt[1])
    names = re.findall(r"\b[A-Za-z_]\w*+", echo[1]) if echo else []
    return f"{names[-1]}:" if names else ""


def component(word: str) -> tuple[str, str, str] | None:
    """The owner, the axis and the unit in a name such as `qx`, `rotation.w`, `posX` or `yaw_deg`."""
    match = _COMPONENT.fullmatch(word) if len(word) < 100 and not word.startswith("xformOp") else None
    if match is None:
        return None
    owner = match["short"] or match["long"] or match["camel"] or ""
    return owner, (match["axis"] or match["capital"]).lower(), match["unit"] or ""


def without_comments(text: str) -> tuple[str, str]:
    """The text, with its tables as named numbers and with decimal points, and its comments."""
    text, comments = _tables(text), ""
    if re.search(r"\d", code := _COMMENT.sub(r"\1", text)):
        text, comments = code, "\n".join(comment for _, comment in _COMMENT.findall(text))
    return _COMMA_NUMBER.sub(".", text) if has_decimal_commas(text) else text, comments


def has_decimal_commas(text: str) -> bool:
    """Commas between digits are decimal where something else separates the numbers."""
    if not _COMMA_NUMBER.search(text) or _LIST_COMMA.search(text):
        return False
    return not (re.search(r"\d, ", text) and _PLAIN_NUMBER.search(text))


def _tables(text: str) -> str:
    """Rows under a header that names the components, as `name=value` pairs."""
    lines: list[str] = []
    names: list[str] = []
    delimiter, header_at = " ", 0
    for line in text.split("\n"):
        if header := _header(line):
            (names, delimiter), header_at = header, len(lines)
        elif names and (row := _row(names, line, delimiter)):
            line, lines[header_at] = row, ""
        lines.append(line)
    return "\n".join(lines)


def _header(line: str) -> tuple[list[str], str] | None:
    if not 5 <= len(line) <= 2000:
        return None
    line = _BRACKETED_UNIT.sub(lambda unit: "_" + unit[1].lower().replace("°", "deg"), line.strip("#%/ "))
    delimiter = next((mark for mark in "\t;,|" if mark in line), " ")
    names = ["_".join(cell.split()) for cell in _cells(line, delimiter)]
    if sum(component(name) is not None for name in names) < 3 or any(map(_CELL.fullmatch, names)):
        return None
    return None if re.search(r"[=:(\[{]", line) else (names, delimiter)


def _row(names: list[str], line: str, delimiter: str) -> str:
    if len(line) > 20_000 or not re.search(r"\d", line):
        return ""
    cells = _cells(line, delimiter if delimiter in line else " ")
    if delimiter == " " and len(cells) == len(names) + 1 and cells[0].isdigit() and line[0] != " ":
        cells = cells[1:]  # The index that pandas prints.
    if len(cells) != len(names):
        if sum(_CELL.fullmatch(cell) is not None for cell in cells) < 3:
            return ""
        raise ExactRotateError(
            f"the header names {len(names)} columns, but a row under it has {len(cells)}; copy whole rows"
        )
    pairs = [(name, cell.replace(",", ".")) for name, cell in zip(names, cells, strict=True)]
    pairs = [(name, cell) for name, cell in pairs if component(name) or _ANGLE_COLUMN.fullmatch(name)]
    for name, cell in pairs:
        if not _CELL.fullmatch(cell):
            raise ExactRotateError(f"the cell under {name} is not a number: {cell!r:.40}; correct it")
    return " ".join(f"{name} = {cell}" for name, cell in pairs)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.rstrip(",") for cell in line.split()]
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    while cells and not cells[-1]:
        cells.pop()
    return cells
