"""Text cut into fields: runs of numbers, each with the words before it. Nothing here knows a tool."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from ...core.look_alikes import DOUBTFUL_SIGNS
from ..rewrite.arithmetic import DIGITS
from ..rewrite.normalize import TAKEN, component

LENGTH_UNIT = r"[mck]?m|(?:milli|centi|kilo)?met(?:er|re)s?|inch(?:es)?|ft|feet"

_TOKEN = re.compile(
    rf"""
      (?P<bullet>^[ \t]*+(?:-{{3,}}+|(?:-[ ]++)++(?=[^\d.]|[\d.][^\s,;]*+[ \t]*+$)))
    | (?P<number>[-+]?(?:(?P<digits>{DIGITS})[fFdD]?|(?ai:nan|inf(?:inity)?)))
      (?:[ ]?(?P<unit>°|(?:deg(?:rees?)?|rad(?:ians?)?|{LENGTH_UNIT})\b(?![ ]*+[=:(]|\.\w)))?
      (?(unit)|(?![\w×]))
    | (?P<sign>[{DOUBTFUL_SIGNS}](?=[-+]?\.?\d))
    | (?P<word>xformOp:[\w:.]++|<?\w(?:[\w×]|\.(?=[^\W\d])|::|(?<=[a-z])-(?=[a-z]))*+(?:\[\d*+\])*+|°)
    | (?P<open>[(\[{{]) | (?P<close>[)\]}}]) | (?P<newline>\n)
    | (?P<separators>[,;](?:[ ]*+[,;])++) | (?P<semicolon>;) | (?P<taken>{TAKEN})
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
_VECTOR = re.compile(r"vec(?:tor)?[34][df]?")  # whichever library it is from
_UNIT = re.compile(rf"(?i:°|deg(?:rees?)?|rad(?:ians?)?)|(?:{LENGTH_UNIT})")
_NUMBER_AHEAD = re.compile(r" *+[-+.\d]")
_USED_AS_A_NAME = re.compile(r" *+[=:<;*@.']")
_FAMILIES = ({"w", "x", "y", "z"}, {"roll", "pitch", "yaw"})
_NO_BREAK, _SEMICOLON, _LINE, _BRACKET = range(4)


@dataclass
class Field:
    label: str  # the last words before it, in lower case; then "(" if the last is called, or "(("
    word: str = ""  # the last word as it was written
    wrapper: str = ""  # such as "vector3"
    argument: str = ""  # the function that it is given to, unless that is a wrapper
    bracketed: bool = False
    paired: bool = False  # in one record with other named numbers, as in `x y z qx qy qz qw`
    numbers: list[float] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    breaks: list[int] = field(default_factory=list)  # what stands before each number
    units: set[str] = field(default_factory=set)
    decimals: int = 0
    flaw: str = ""
    spans: list[tuple[int, int]] = field(default_factory=list)  # of its numbers in the text

    @property
    def end(self) -> int:
        return self.spans[-1][1]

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
        self.calls: list[str] = []  # for each open bracket, the function that it is in
        self.depth = 0  # the open field ends when fewer brackets than this are open
        self.last_closer = max(map(text.rfind, ")]}"))
        self.forget()

    def forget(self) -> None:
        """Start afresh on what stands before the next number."""
        self.words: list[str] = []
        self.word = self.wrapper = self.unit = self.called = self.callee = self.flaw = self.sign = ""
        self.name: tuple[str, str, str] | None = None
        self.gap, self.call_depth = _NO_BREAK, 0
        self.bracketed = self.new_line = False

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
        called = self.text.startswith("(", token.end())
        parts = re.split(r"\.|::", token[0].partition("[")[0].lower().replace("_", ""))
        words = [part for part in parts if not _WRAPPER.fullmatch(part)]
        if not words or (called and _VECTOR.fullmatch(parts[-1])):
            self.wrapper = parts[-1]
        elif _UNIT.fullmatch(token[0]) and not called and not self.is_variable(token):
            follows = self.fields and not self.words and not self.new_line
            if follows:
                self.fields[-1].units.add(unit_of(token[0]))
            else:
                self.unit = unit_of(token[0])
        elif not called and (name := component(token[0])):
            self.name, self.word = name, token[0]
        else:
            self.add_words(words)
            self.word, self.callee = token[0], words[-1] if called else ""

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
        self.called, self.wrapper, self.call_depth = "", "", 0

    def settle_name(self) -> None:
        """A component's name that no number follows is a word like any other."""
        if self.name:
            self.name = None
            self.add_words([self.word.lower()])

    def on_open(self, token: re.Match[str]) -> None:
        self.settle_name()
        self.calls.append(self.callee or (self.calls[-1] if self.calls else ""))
        if self.callee:
            self.called, self.call_depth, self.callee = "(", len(self.calls), ""
        elif self.called and not self.wrapper:
            self.called = "(("
        self.gap, self.bracketed = _BRACKET, True

    def on_close(self, token: re.Match[str]) -> None:
        self.settle_name()
        if self.calls:
            self.calls.pop()
        if len(self.calls) < self.depth:
            self.open, self.depth = None, 0
        self.gap, self.bracketed = _BRACKET, False

    def on_newline(self, token: re.Match[str]) -> None:
        self.settle_name()
        # A semicolon at the end of a line closes a row as firmly as a bracket does.
        self.gap = _BRACKET if self.gap == _SEMICOLON else max(self.gap, _LINE)
        self.new_line, self.flaw = True, ""

    def on_semicolon(self, token: re.Match[str]) -> None:
        self.gap = max(self.gap, _SEMICOLON)

    def on_separators(self, token: re.Match[str]) -> None:
        if not _NUMBER_AHEAD.match(self.text, token.end()):
            self.gap = max(self.gap, _SEMICOLON if ";" in token[0] else _NO_BREAK)
        elif self.open and not self.new_line:
            self.flaw = "a number is missing between two separators"

    def on_taken(self, token: re.Match[str]) -> None:
        self.forget()
        self.open, self.new_line = None, True

    def on_operator(self, token: re.Match[str]) -> None:
        self.flaw = f"there is arithmetic ({token[0]}) in or beside it"
        if self.fields and not (self.words or self.new_line or self.name):
            self.fields[-1].flaw = self.flaw

    def on_sign(self, token: re.Match[str]) -> None:
        self.sign = token[0]

    def on_colon(self, token: re.Match[str]) -> None:
        if self.words or self.name:
            self.flaw = ""
        else:
            self.on_other(token)

    def on_other(self, token: re.Match[str]) -> None:
        if self.open and not self.name:
            self.flaw = f"{token[0]!r} stands between its numbers"

    def on_number(self, token: re.Match[str]) -> None:
        target = self.named(*self.name) if self.name else self.unnamed()
        if self.flaw and (target.numbers or "arithmetic" in self.flaw):
            target.flaw = self.flaw
        if self.sign:
            target.flaw = f"{self.sign!r} (U+{ord(self.sign):04X}) before a number is not a plain + or -"
        if target.numbers and target.end == token.start():
            target.flaw = "two of its numbers have nothing between them"
        if self.bracketed and self.last_closer < token.start():
            target.flaw = "its bracket is not closed, so it may be cut off"
        digits = token["digits"]
        target.numbers.append(float(token["number"].rstrip("fFdD") if digits else token["number"]))
        target.breaks.append(self.gap)
        target.units |= {unit_of(unit) for unit in (token["unit"], self.unit) if unit}
        target.decimals = max(target.decimals, len((digits or "").partition(".")[2]))
        target.spans.append(token.span())
        self.open = target
        self.forget()

    def named(self, owner: str, axis: str, unit: str) -> Field:
        owner = owner.lower().replace("_", "").replace(".", " ")
        target = self.owners.get(owner) if owner else self.open
        if (
            target is None
            or not target.names
            or axis in target.names
            or not any({*target.names, axis} <= family for family in _FAMILIES)
            or (not owner and self.owners.get(target.label) is target)
        ):
            target = self.start(owner)
            if self.open and self.open.names and self.gap != _BRACKET:
                target.paired = self.open.paired = True
            if owner:
                self.owners[owner] = target
        target.names.append(axis)
        self.unit = unit or self.unit
        return target

    def unnamed(self) -> Field:
        if self.open and not self.open.names:
            return self.open
        stray = self.open is not None and self.gap == _NO_BREAK
        target = self.start("")
        if stray:
            target.flaw = self.fields[-2].flaw = "only some of its numbers have names"
        return target

    def start(self, label: str) -> Field:
        call = self.calls[-1] if self.calls else ""
        label = label or " ".join(self.words) + self.called or (call and f"{call}(")
        self.fields.append(Field(label, self.word, self.wrapper, call, self.bracketed))
        self.depth = self.call_depth
        return self.fields[-1]


def unit_of(word: str) -> str:
    """One spelling for each unit: deg, rad, m, mm, cm, km, inch, ft."""
    short = re.sub(r"(?:illi|enti|ilo)?met(?:er|re)s?", "m", word.lower())
    return {"°": "deg", "fee": "ft", "inc": "inch"}.get(short[:3], short[:3])


def scan(text: str) -> list[Field]:
    return _Scanner(text).scan()
