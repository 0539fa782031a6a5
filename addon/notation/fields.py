"""Data cut into fields. A field is a run of numbers, with the words that stand before it."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from ..core.look_alikes import DOUBTFUL_SIGNS
from .literals import DIGITS

# This character replaces each call that `grammar` has read.
CALL_MARK = "\ufffc"

LENGTH_UNIT = r"[mck]?m|(?:milli|centi|kilo)?met(?:er|re)s?|inch(?:es)?|ft|feet"
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "inch": 0.0254, "ft": 0.3048}
AXIS_OF = str.maketrans("rpy", "xyz")  # of roll, pitch and yaw

# A name such as `rotation.x`, `tf2::Quaternion`, `row-major`, `<origin` or `xformOp:orient`, or a °.
_WORD = re.compile(
    rf"xformOp:[\w:.]++|(?![{DOUBTFUL_SIGNS}])<?\w(?:[\w×]|\.(?=[^\W\d])|::|(?<=[a-z])-(?=[a-z]))*+|°"
)
# A word is matched too, so that the digits in `cam1` or `3×3` are not taken for numbers.
_NUMBER_OR_WORD = re.compile(
    rf"(?P<number>[-+]?(?:{DIGITS}|(?ai:nan|inf(?:inity)?)))(?:(?<=[\d.])[fFdD])?"
    rf"(?: ?(?P<unit>°|(?:deg(?:rees?)?|rad(?:ians?)?|{LENGTH_UNIT})\b(?! *+[=:(]|\.\w))|(?![\w×]))"
    rf"|{_WORD.pattern}"
)
# Bullets, rules, arrows and the ends of tags, whose characters are no signs or operators.
_DECORATION = re.compile(
    r"(?m)^[ \t]*+(?:-{3,}+|(?:- ++)++(?=[^\d.]|[\d.][^\s,;]*+[ \t]*+$))|->|/>|</|//|\.\.\."
)
# Words that hold numbers without saying what they are.
_WRAPPER = re.compile(
    r"new|j?np|numpy|(?:as|float32|float64)?array|(?:as|float|double)?tensor|fromnumpy|float(?:32|64)|torch"
    r"|mathutils|three|unreal|gf|cv|geometrymsgs|msg|point|true|in|ans"
    r"|tuple|list|copy|print|(?:<|f|gf)?vec(?:tor)?[34]?[dfh]?|float[34]|double[34]|\d[x×]\d"
)
# The name of one number: `qx` (short), `rotation.w` (long), `posX` (camel) or `yaw_deg` (with a unit).
_COMPONENT = re.compile(
    r"(?i:(?P<short>[qtpr]|rot|pos|loc|quat)?|(?P<long>.*)[._])(?P<axis>(?i:[wxyz]|roll|pitch|yaw))"
    r"(?:_?(?P<unit>deg|rad|mm|cm|m))?|(?P<camel>.*[a-z])(?P<capital>[WXYZ])"
)
_UNIT = re.compile(rf"(?i:°|deg(?:rees?)?|rad(?:ians?)?)|(?:{LENGTH_UNIT})")
# An `m` is metres only in brackets, or right after numbers and not used as a name.
_M_IN_BRACKETS = re.compile(r"(?<=\()m\)|(?<=\[)m\]")
_M_AS_A_NAME = re.compile(r"m *+[=:<;*@.']")
_FAMILIES = ({"w", "x", "y", "z"}, {"roll", "pitch", "yaw"})
_NO_BREAK, _SEMICOLON, _LINE, _BRACKET = range(4)


@dataclass
class Field:
    label: str = ""  # the last words before it, in lower case and without underscores
    word: str = ""  # the last word as it was written
    wrapper: str = ""  # such as "vector3"
    bracketed: bool = False
    assigned: bool = False  # its numbers are set one by one, as in `mesh.rotation.x = 1`
    paired: bool = False  # in one record with other named numbers, as in `x y z qx qy qz qw`
    owner: str = ""  # what its named numbers belong to, such as `rotation` in `rotation.x`
    follows: bool = False  # no label or call stands between it and the number before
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


def scan(text: str) -> list[Field]:
    """Each number becomes a field of its own, and is then joined to the field that it continues."""
    text = _DECORATION.sub(lambda decoration: " " * len(decoration[0]), text)
    last_closer = max(map(text.rfind, ")]}"))
    fields: list[Field] = []
    by_owner: dict[str, Field] = {}  # `rotation.x` and `rotation.y` need not be neighbours
    last = Field()
    for token in _NUMBER_OR_WORD.finditer(text):
        if not token["number"]:
            continue
        gap = text[last.end : token.start()]
        new = _labelled(gap, fields[-1] if fields else None)
        previous = last if new.follows else None
        target = by_owner.get(new.owner) if new.owner else previous
        if target is None or not _continues(target, new):
            target = new
            if new.follows and last.names and new.names and new.breaks != [_BRACKET]:
                new.paired = last.paired = True
            if new.follows and last.names and not new.names and new.breaks == [_NO_BREAK]:
                new.problem = fields[-1].problem = "only some of its numbers have names"
            fields.append(new)
            by_owner[new.owner] = new
        else:
            target.names += new.names
            target.breaks += new.breaks
            target.units |= new.units
            target.assigned = new.assigned
        target.problem = _problem(gap, new, inside=target is not new) or target.problem
        if new.bracketed and last_closer < token.start():
            target.problem = "its bracket is not closed, so it may be cut off"
        target.numbers.append(float(token["number"]))
        if token["unit"]:
            target.units.add(unit_of(token["unit"]))
        target.decimals = max(target.decimals, len(token["number"].partition(".")[2]))
        target.end = token.end()
        last = target
    if fields:  # A unit at the very end belongs to the last numbers, even on a line of its own.
        rest = _labelled(text[last.end :], fields[-1])
        if not rest.label:
            fields[-1].units |= rest.units
    return fields


def _labelled(gap: str, before: Field | None) -> Field:
    """A new field, labelled by the text between two numbers. A unit at its start is added to `before`."""
    if before and re.match(rf"[^\w\n{CALL_MARK}]*?[-+*/@^]", gap):
        before.problem = "there is arithmetic beside it"
    tokens = list(re.finditer(rf"{_WORD.pattern}|[\n{CALL_MARK}]", gap))
    name = component(tokens[-1][0]) if tokens and not _brackets(gap[tokens[-1].end() :]) else None
    new = Field(follows=before is not None)
    words: list[str] = []
    on_a_new_line, label_end = False, 0
    for token in tokens[:-1] if name else tokens:
        word, at = token[0], token.start()
        pieces = [word.lower()] if component(word) else re.split(r"\.|::", word.lower().replace("_", ""))
        meaningful = [piece[-40:] for piece in pieces if not _WRAPPER.fullmatch(piece)]
        after_numbers = before if new.follows and not on_a_new_line else None
        is_metres = _M_IN_BRACKETS.match(gap, at) or (after_numbers and not _M_AS_A_NAME.match(gap, at))
        if word == "\n":
            on_a_new_line = True
        elif word == CALL_MARK:
            new, words, on_a_new_line, label_end = Field(), [], True, token.end()
        elif not meaningful:
            new.wrapper = pieces[-1]
        elif _UNIT.fullmatch(word) and (word != "m" or is_metres):
            (after_numbers or new).units.add(unit_of(word))
        else:  # The label is the last words of the last line that has any.
            new = Field(word=word, units=set() if on_a_new_line else new.units)
            words = meaningful if on_a_new_line else words[-4:] + meaningful
            on_a_new_line, label_end = False, token.end()
    new.label = " ".join(words[-4:])
    new.bracketed = _brackets(gap[label_end:]).endswith(("(", "[", "{"))
    new.breaks = [_break(gap.rpartition(CALL_MARK)[2])]
    if name:
        owner, axis, unit = name
        new.word, new.names = tokens[-1][0], [axis]
        new.owner = owner.lower().replace("_", "").replace(".", " ")
        new.label = new.owner or new.label
        new.assigned = "." in new.word and "=" in gap[tokens[-1].end() :]
        if unit:
            new.units.add(unit_of(unit))
    return new


def _brackets(gap: str) -> str:
    return re.sub(r"[^()\[\]{}]", "", gap)


def _break(gap: str) -> int:
    line, newline, _ = gap.partition("\n")
    if _brackets(gap) or (newline and ";" in line):  # A semicolon at the end of a line ends a row too.
        return _BRACKET
    if newline:
        return _LINE
    return _SEMICOLON if ";" in line else _NO_BREAK


def _continues(target: Field, new: Field) -> bool:
    if not target.names or not new.names:
        return target.names == new.names
    is_one_family = any({*target.names, *new.names} <= family for family in _FAMILIES)
    return is_one_family and new.names[0] not in target.names and target.owner == new.owner


def _problem(gap: str, new: Field, *, inside: bool) -> str:
    """Why the number after the gap cannot be trusted. `inside` says that it continues a list."""
    marks = _WORD.sub("w", gap.rpartition(CALL_MARK)[2]).rpartition("\n")[2]  # with a w for each word
    if new.word:  # Only what follows the key's colon or equals sign can affect the number.
        marks = re.split(r"(?<![-+*/@^])[:=]", marks)[-1]
    stray = re.search(r"""[^w\s,;"'|<>`()\[\]{}]""", marks)
    if gap.endswith(tuple(DOUBTFUL_SIGNS)):
        return f"{gap[-1]!r} (U+{ord(gap[-1]):04X}) before a number is not a plain + or -"
    if re.search(r"[-+*/@^]|w\((?:[(\[]|$)", marks):  # The grammar lets a call through only in a string.
        return "there is arithmetic or a call in or beside it"
    if inside and not gap:
        return "two of its numbers have nothing between them"
    if inside and "\n" not in gap and re.search(r"[,;] *+[,;] *+$", marks):
        return "a number is missing between two separators"
    return f"{stray[0]!r} stands between its numbers" if inside and stray else ""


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
