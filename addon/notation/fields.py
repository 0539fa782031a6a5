"""Data cut into fields. A field is a run of numbers, with the words that stand before it."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from ..core.look_alikes import DOUBTFUL_SIGNS
from .literals import DIGITS

# It stands in the data where a call has been read.
CALL_MARK = "\ufffc"

LENGTH_UNIT = r"[mck]?m|(?:milli|centi|kilo)?met(?:er|re)s?|inch(?:es)?|ft|feet"
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "inch": 0.0254, "ft": 0.3048}
AXIS_OF = str.maketrans("rpy", "xyz")  # of roll, pitch and yaw

_TOKEN = re.compile(
    rf"""
      (?P<bullet>^[ \t]*+(?:-{{3,}}+|(?:-[ ]++)++(?=[^\d.]|[\d.][^\s,;]*+[ \t]*+$)))
    | (?P<number>[-+]?(?:(?P<digits>{DIGITS})[fFdD]?|(?ai:nan|inf(?:inity)?)))
      (?:[ ]?(?P<unit>°|(?:deg(?:rees?)?|rad(?:ians?)?|{LENGTH_UNIT})\b(?![ ]*+[=:(]|\.\w)))?
      (?(unit)|(?![\w×]))
    | (?P<sign>[{DOUBTFUL_SIGNS}](?=[-+]?\.?\d))
    | (?P<word>xformOp:[\w:.]++|<?\w(?:[\w×]|\.(?=[^\W\d])|::|(?<=[a-z])-(?=[a-z]))*+|°)
    | (?P<open>[(\[{{]) | (?P<close>[)\]}}]) | (?P<newline>\n)
    | (?P<separators>[,;](?:[ ]*+[,;])++) | (?P<semicolon>;) | (?P<call>{CALL_MARK})
    | (?P<space>[ \t]++|->|/>|</|//|\.\.\.|[,"'|<>`])
    | (?P<operator>[-+*/@^]=?) | (?P<colon>[:=]) | (?P<other>.)
    """,
    re.VERBOSE | re.MULTILINE,
)
# Words that hold numbers without saying what they are.
_WRAPPER = re.compile(
    r"new|j?np|numpy|(?:as|float32|float64)?array|(?:as|float|double)?tensor|fromnumpy|float(?:32|64)|torch"
    r"|mathutils|three|unreal|gf|cv|geometrymsgs|msg|point|true|in|ans"
    r"|tuple|list|copy|print|(?:<|f|gf)?vec(?:tor)?[34]?[dfh]?|float[34]|double[34]|\d[x×]\d"
)
_COMPONENT = re.compile(
    r"(?i:(?P<short>[qtpr]|rot|pos|loc|quat)?|(?P<long>.*)[._])(?P<axis>(?i:[wxyz]|roll|pitch|yaw))"
    r"(?:_?(?P<unit>deg|rad|mm|cm|m))?|(?P<camel>.*[a-z])(?P<capital>[WXYZ])"
)
_CALL_AHEAD = re.compile(r"\([-+.\d(\[]")
_UNIT = re.compile(rf"(?i:°|deg(?:rees?)?|rad(?:ians?)?)|(?:{LENGTH_UNIT})")
_NUMBER_AHEAD = re.compile(r" *+[-+.\d]")
_USED_AS_A_NAME = re.compile(r" *+[=:<;*@.']")
_FAMILIES = ({"w", "x", "y", "z"}, {"roll", "pitch", "yaw"})
_NO_BREAK, _SEMICOLON, _LINE, _BRACKET = range(4)


@dataclass
class Field:
    label: str  # the last words before it, in lower case and without underscores
    word: str = ""  # the last word as it was written
    wrapper: str = ""  # such as "vector3"
    bracketed: bool = False
    assigned: bool = False  # its numbers are set one by one, as in `mesh.rotation.x = 1`
    paired: bool = False  # in one record with other named numbers, as in `x y z qx qy qz qw`
    numbers: list[float] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    breaks: list[int] = field(default_factory=list)  # what stands before each number
    units: set[str] = field(default_factory=set)
    decimals: int = 0
    problem: str = ""  # why its numbers cannot be trusted; it is only reported if they are needed
    end: int = 0  # where its last number ends in the text

    @property
    def rows(self) -> list[int]:
        """How many numbers each row has. The strongest kind of break makes the rows."""
        strongest = max(self.breaks[1:], default=_NO_BREAK)
        starts = [index for index, kind in enumerate(self.breaks) if index and kind == strongest]
        rows = [end - start for start, end in pairwise([0, *starts, len(self.numbers)])]
        square = set(rows) == {len(rows)} and len(rows) > 2
        return [len(self.numbers)] if set(rows) == {1} or (self.wrapped and not square) else rows

    @property
    def wrapped(self) -> bool:
        """One list that runs over several lines."""
        return self.bracketed and max(self.breaks[1:], default=_NO_BREAK) == _LINE

    @property
    def shape(self) -> str:
        """The sorted names, as in "w x y z", or the rows' lengths, as in "3 3 3"."""
        return " ".join(sorted(self.names) or map(str, self.rows))


class _Scanner:
    def __init__(self, text: str) -> None:
        self.text = text
        self.fields: list[Field] = []
        self.open: Field | None = None
        self.owners: dict[str, Field] = {}  # `rotation.x` and `rotation.y` need not be neighbours
        self.last_closer = max(map(text.rfind, ")]}"))
        self.forget()

    def forget(self) -> None:
        """Clear what has been collected for the next number."""
        self.words: list[str] = []
        self.word = self.wrapper = self.unit = self.problem = self.sign = ""
        self.name: tuple[str, str, str] | None = None
        self.gap = _NO_BREAK
        self.bracketed = self.new_line = self.assigned = False

    def scan(self) -> list[Field]:
        for token in _TOKEN.finditer(self.text):
            kind = "number" if token["number"] else token.lastgroup
            if kind not in ("space", "bullet"):
                getattr(self, f"on_{kind}")(token)
        if self.fields and self.unit and not self.words:
            self.fields[-1].units.add(self.unit)
        return self.fields

    def on_word(self, token: re.Match[str]) -> None:
        self.settle_name()
        name = component(token[0])
        if _CALL_AHEAD.match(self.text, token.end()):  # The grammar lets a call through only in a string.
            self.problem = "there is arithmetic or a call in a string"
        parts = re.split(r"\.|::", token[0].lower().replace("_", ""))
        words = [part for part in parts if not _WRAPPER.fullmatch(part)]
        if not words:
            self.wrapper = parts[-1]
        elif _UNIT.fullmatch(token[0]) and not self.is_variable(token):
            follows_numbers = self.fields and not self.words and not self.new_line
            if follows_numbers:
                self.fields[-1].units.add(unit_of(token[0]))
            else:
                self.unit = unit_of(token[0])
        elif name:
            self.name, self.word = name, token[0]
        else:
            self.add_words(words)
            self.word = token[0]

    def is_variable(self, token: re.Match[str]) -> bool:
        """An `m` is metres only in brackets or right after numbers."""
        if token[0] != "m" or self.text[token.start() - 1 : token.end() + 1] in ("(m)", "[m]"):
            return False
        return bool(
            self.words or self.new_line or not self.fields or _USED_AS_A_NAME.match(self.text, token.end())
        )

    def add_words(self, words: list[str]) -> None:
        if self.new_line:
            self.words, self.unit = [], ""
        self.words = [*self.words, *(word[-40:] for word in words)][-4:]
        self.open, self.new_line, self.bracketed = None, False, False
        self.wrapper = ""

    def settle_name(self) -> None:
        """A name such as `x` is an ordinary word if no number follows it."""
        if self.name:
            self.name = None
            self.add_words([self.word.lower()])

    def on_open(self, token: re.Match[str]) -> None:
        self.settle_name()
        self.gap, self.bracketed = _BRACKET, True

    def on_close(self, token: re.Match[str]) -> None:
        self.settle_name()
        self.gap, self.bracketed = _BRACKET, False

    def on_newline(self, token: re.Match[str]) -> None:
        self.settle_name()
        # A semicolon at the end of a line ends a row, as a bracket does.
        self.gap = _BRACKET if self.gap == _SEMICOLON else max(self.gap, _LINE)
        self.new_line, self.problem = True, ""

    def on_semicolon(self, token: re.Match[str]) -> None:
        self.gap = max(self.gap, _SEMICOLON)

    def on_separators(self, token: re.Match[str]) -> None:
        if not _NUMBER_AHEAD.match(self.text, token.end()):
            self.gap = max(self.gap, _SEMICOLON if ";" in token[0] else _NO_BREAK)
        elif self.open and not self.new_line:
            self.problem = "a number is missing between two separators"

    def on_call(self, token: re.Match[str]) -> None:
        self.forget()
        self.open, self.new_line = None, True

    def on_operator(self, token: re.Match[str]) -> None:
        self.problem = f"there is arithmetic ({token[0]}) in or beside it"
        if self.fields and not (self.words or self.new_line or self.name):
            self.fields[-1].problem = self.problem

    def on_sign(self, token: re.Match[str]) -> None:
        self.sign = token[0]

    def on_colon(self, token: re.Match[str]) -> None:
        if self.words or self.name:
            self.problem = ""
            self.assigned = token[0] == "="
        else:
            self.on_other(token)

    def on_other(self, token: re.Match[str]) -> None:
        if self.open and not self.name:
            self.problem = f"{token[0]!r} stands between its numbers"

    def on_number(self, token: re.Match[str]) -> None:
        target = self.named(*self.name) if self.name else self.unnamed()
        if self.problem and (target.numbers or "arithmetic" in self.problem):
            target.problem = self.problem
        if self.sign:
            target.problem = f"{self.sign!r} (U+{ord(self.sign):04X}) before a number is not a plain + or -"
        if target.numbers and target.end == token.start():
            target.problem = "two of its numbers have nothing between them"
        if self.bracketed and self.last_closer < token.start():
            target.problem = "its bracket is not closed, so it may be cut off"
        digits = token["digits"]
        target.numbers.append(float(token["number"].rstrip("fFdD") if digits else token["number"]))
        target.breaks.append(self.gap)
        target.units |= {unit_of(unit) for unit in (token["unit"], self.unit) if unit}
        target.decimals = max(target.decimals, len((digits or "").partition(".")[2]))
        target.end = token.end()
        self.open = target
        self.forget()

    def named(self, owner: str, axis: str, unit: str) -> Field:
        owner = owner.lower().replace("_", "").replace(".", " ")
        target = self.owners.get(owner) if owner else self.open
        if target is None or not self.continues(target, owner, axis):
            target = self.start(owner)
            if self.open and self.open.names and self.gap != _BRACKET:
                target.paired = self.open.paired = True
            if owner:
                self.owners[owner] = target
        target.names.append(axis)
        target.assigned = self.assigned and "." in self.word
        self.unit = unit or self.unit
        return target

    def continues(self, target: Field, owner: str, axis: str) -> bool:
        """Whether a named number belongs to the same field as those before it."""
        if not target.names or axis in target.names:
            return False
        if not owner and self.owners.get(target.label) is target:
            return False
        return any({*target.names, axis} <= family for family in _FAMILIES)

    def unnamed(self) -> Field:
        if self.open and not self.open.names:
            return self.open
        stray = self.open is not None and self.gap == _NO_BREAK
        target = self.start("")
        if stray:
            target.problem = self.fields[-2].problem = "only some of its numbers have names"
        return target

    def start(self, label: str) -> Field:
        self.fields.append(Field(label or " ".join(self.words), self.word, self.wrapper, self.bracketed))
        return self.fields[-1]


def component(word: str) -> tuple[str, str, str] | None:
    """The owner, the axis and the unit in a name such as `qx`, `rotation.w`, `posX` or `yaw_deg`."""
    match = _COMPONENT.fullmatch(word) if len(word) < 100 and not word.startswith("xformOp") else None
    if match is None:
        return None
    owner = match["short"] or match["long"] or match["camel"] or ""
    return owner, (match["axis"] or match["capital"]).lower(), match["unit"] or ""


def unit_of(word: str) -> str:
    """One spelling for each unit: deg, rad, m, mm, cm, km, inch, ft."""
    short = re.sub(r"(?:illi|enti|ilo)?met(?:er|re)s?", "m", word.lower())
    return {"°": "deg", "fee": "ft", "inc": "inch"}.get(short[:3], short[:3])


def scan(text: str) -> list[Field]:
    return _Scanner(text).scan()
