"""What a text says about its numbers away from them: `"units": "degrees"`, `'ZYX'`, `# w, x, y, z`.

An option with a key must agree with all else that the text says. A caption, which is a comment or a line
that only describes the numbers, fills in what is open, but never overrules code. Any other comment may be
about other numbers, so it settles nothing, but the reading must not contradict it.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import TypeVar

from ...core.errors import ExactRotateError
from ..errors import several
from ..items import Item
from .readers import AXIS_OF, METRES
from .scanner import LENGTH_UNIT, unit_of

_Said = dict[str, set[str]]
_T = TypeVar("_T")

_IS = r"""["']?[ \t]*+[:=][ \t]*+["']?"""
_YES, _NO = rf"{_IS}(?:true|yes|1)\b", rf"{_IS}(?:false|no|0)\b"
_DEGREES, _RADIANS = r"deg(?:rees?)?\b", r"rad(?:ians?)?\b"
_SWITCH = r"\b(?:in|use|is|as)?_?"
_KEY = (
    r"\b(?:(?:quat\w{0,7}|matrix|rotation|storage)_?)?(?:order|format|convention|layout)"
    rf"""{_IS}(?:quat_|\[["']?)?"""
)
_UNIT_KEY = rf"\b(?:(?:ang(?:le|ular)|rot(?:ation)?|euler|length|linear|position)[_ ]?)?units?{_IS}"
_ROWS, _COLUMNS = r"row[-_ ]?major", r"col(?:umn)?[-_ ]?major"

# The subject, its value, and the words. They are taken out of the text.
_KEYED = (
    (
        "unit",
        "deg",
        rf"{_SWITCH}(?:degrees{_YES}|radians{_NO})(?![.,]?\d)|(?:{_UNIT_KEY}|\bangle{_IS}){_DEGREES}",
    ),
    (
        "unit",
        "rad",
        rf"{_SWITCH}(?:degrees{_NO}|radians{_YES})(?![.,]?\d)|(?:{_UNIT_KEY}|\bangle{_IS}){_RADIANS}",
    ),
    ("quaternion", "wxyz", rf"\b(?:scalar|w)_?(?:first{_YES}|last{_NO})|{_KEY}(?:wxyz|scalar.first)"),
    ("quaternion", "xyzw", rf"\b(?:scalar|w)_?(?:first{_NO}|last{_YES})|{_KEY}(?:xyzw|scalar.last)"),
    ("matrix", "rows", rf"\b(?:{_ROWS}{_YES}|{_COLUMNS}{_NO})|{_KEY}{_ROWS}"),
    ("matrix", "columns", rf"\b(?:{_ROWS}{_NO}|{_COLUMNS}{_YES})|{_KEY}{_COLUMNS}"),
    ("axes", "moving", rf"\b(?:intrinsic{_YES}|extrinsic{_NO})(?![.,]?\d)"),
    ("axes", "fixed", rf"\b(?:intrinsic{_NO}|extrinsic{_YES})(?![.,]?\d)"),
    ("length", "", rf"{_UNIT_KEY}({LENGTH_UNIT})\b"),
)
# These need no key, and count wherever they stand.
_PHRASES = (
    ("quaternion", "wxyz", r"(?<![a-z])wxyz\b|\b(?:scalar|w|real)[- ](?:comes |is |part )?first\b"),
    ("quaternion", "xyzw", r"(?<![a-z])xyzw\b|\b(?:scalar|w|real)[- ](?:comes |is |part )?last\b"),
    ("matrix", "rows", _ROWS),
    ("matrix", "columns", _COLUMNS),
    ("axes", "moving", r"\bintrinsic\b(?!\W*+\[\s*+\[)|\b(?:moving|rotating|body)[- ](?:axes|frame)"),
    ("axes", "fixed", r"\bextrinsic\b|\b(?:fixed|static)[- ]axes"),
    ("names", "", r"(?<![a-z])(rpy|ryp|pry|pyr|yrp|ypr)\b"),
    ("world", "left-handed", rf"\bleft[-_ ]?handed\b(?!{_NO})|\bhandedness{_IS}left|\bright_?handed{_NO}"),
    ("world", "right-handed", rf"\bright[-_ ]?handed\b(?!{_NO})|\bhandedness{_IS}right"),
    ("world", "Y up", rf"\by[-_ ]?up\b(?! ?=|{_NO})|\bup(?:_?axis)?{_IS}\+?y\b(?!{_IS})"),
    ("world", "Z up", rf"\bz[-_ ]?up\b(?! ?=|{_NO})|\bup(?:_?axis)?{_IS}\+?z\b(?!{_IS})"),
    (
        "direction",
        "world-to-camera",
        r"w2c|world.?(?:to|2).?cam|\bview.?matrix|cam(?:era)?_from_world|\bT_?cw\b",
    ),
    ("direction", "camera-to-world", r"c2w|cam(?:era)?.?(?:to|2).?world|world_from_cam|\bT_?wc\b"),
)
# A unit may belong to any number, so it needs a caption.
_CAPTION_PHRASES = (("unit", "deg", rf"\b{_DEGREES}"), ("unit", "rad", rf"\b{_RADIANS}"))
_COMMENT_PHRASES = (
    *(row for row in _PHRASES if row[0] in ("quaternion", "matrix", "names")),
    ("unit", "deg", rf"(?:\bin |[(\[]){_DEGREES}"),
    ("unit", "rad", rf"(?:\bin |[(\[]){_RADIANS}"),
)
# What is left of these after `_KEYED` has a value that is not known, unless that is an Euler order.
_UNKNOWN_VALUE = re.compile(
    rf"\b(?:(?:quat\w{{0,7}}|rotation|euler|matrix|component)_?(?:order|format|layout)"
    rf"|(?:ang(?:le|ular)_?|rotation_?)?units?|(?P<tool>convention|coordinate_?(?:system|frame)))"
    rf"{_IS}(?!(?:\w*_)?[xyz]{{3}}\b)[a-z][\w-]*+",
    re.IGNORECASE,
)
_CAPTION_WORD = re.compile(
    r"all|the|are|is|in|as|and|given|order|format|convention|units?|angles?|rotation|orientation|euler|matrix"
    r"|quat(?:ernion)?|q?[wxyz]{1,4}|[rpy]{3}|deg(?:rees?)?|rad(?:ians?)?|scalar|real|first|last|row|column"
    r"|major|[ie][nx]trinsic|left|right|handed|up",
    re.IGNORECASE,
)
_ORDER = re.compile(
    r"(?<![A-Z])(?:[XYZ]{3}|[XYZ]-[XYZ]'?-[XYZ])(?![A-Za-z])|(?<![A-Za-z])(?!xyz(?!['\"]))[xyz]{3}(?![A-Za-z])"
)


@dataclass(frozen=True)
class Options:
    keyed: _Said = field(default_factory=lambda: defaultdict(set))
    described: _Said = field(default_factory=lambda: defaultdict(set))
    commented: _Said = field(default_factory=lambda: defaultdict(set))

    @property
    def trusting_comments(self) -> "Options":
        described = {subject: values for subject, values in self.described.items() if values}
        return replace(self, described=defaultdict(set, self.commented | described))

    def applied(self, item: Item, *, marked: bool) -> Item:
        """`marked` text is a tool's own, whose meaning no description changes."""
        described = defaultdict(set) if marked or item.called else self.described

        def settled(subject: str, own: _T | None, values: dict[str, _T]) -> _T | None:
            said = {values[value] for value in self.keyed[subject]}
            if said and len(said | {own} - {None}) > 1:
                raise ExactRotateError(f"the text says two things about the {_SUBJECTS[subject]}; keep one")
            if own is None and not said:
                said = {values[value] for value in described[subject]}
            return said.pop() if len(said) == 1 else own

        if item.kind == "location":
            return replace(item, metres=settled("length", item.metres, METRES))
        if item.kind == "quaternion":
            named = {"wxyz": "wxyz", "xyzw": "xyzw"}
            return item if item.named else replace(item, layout=settled("quaternion", item.layout, named))
        if item.kind == "matrix":
            own = item.layout if item.layout in ("rows", "columns") else None
            layout = settled("matrix", own, {"rows": "rows", "columns": "columns"})
            return replace(item, layout=layout or item.layout, metres=settled("length", None, METRES))
        item = replace(item, degrees=settled("unit", item.degrees, {"deg": True, "rad": False}))
        if item.kind != "angles" or item.word.startswith("xformOp"):
            return item
        moving = settled("axes", None, {"moving": True, "fixed": False})
        names = min(described["names"]) if len(described["names"]) == 1 else ""
        item = replace(item, moving=moving, listed="".join(AXIS_OF[letter] for letter in names) or None)
        return _with_order(item, self.keyed["order"] or described["order"])


_SUBJECTS = {
    "unit": "unit of the angles",
    "length": "unit of the location",
    "quaternion": "place of w",
    "matrix": "layout of the matrix",
    "axes": "axes, that they are fixed and that they move",
}


def _with_order(item: Item, orders: set[str]) -> Item:
    if item.layout == "rpy":
        # Fixed X, Y, Z and moving Z, Y, X are the same rotation.
        usual = {None: {"XYZ", "ZYX"}, False: {"XYZ"}, True: {"ZYX"}}[item.moving]
        if orders - usual:
            raise ExactRotateError(
                "roll, pitch and yaw are read about fixed X, Y, Z, but the text states "
                f"{min(orders - usual)}; give the angles as steps, like z 10, x 20, y 30"
            )
        return replace(item, moving=None)
    if len(orders) > 1:
        raise several(len(orders), "Euler orders")
    order = min(orders) if orders else item.order
    if order is not None and len(set(order)) < 3:
        raise ExactRotateError(
            f"the Euler order {order} repeats an axis; give it as steps, like z 10, x 20, z 30"
        )
    return replace(item, order=order)


def taken_from(text: str, comments: str) -> tuple[str, Options]:
    """The text without its keyed options, and all the options."""
    options = Options()
    for subject, value, pattern in _KEYED:
        for match in re.finditer(pattern, text, re.IGNORECASE):
            options.keyed[subject].add(value or unit_of(match[1]))
        text = re.sub(pattern, "", text, flags=re.IGNORECASE)
    lines = f"{text}\n{comments}".split("\n")
    captions = "\n".join(
        line for line in lines if all(map(_CAPTION_WORD.fullmatch, re.findall(r"\w++", line)))
    )
    for phrases, place in ((_PHRASES, f"{text}\n{captions}"), (_CAPTION_PHRASES, captions)):
        for subject, value, pattern in phrases:
            for match in re.finditer(pattern, place, re.IGNORECASE):
                options.described[subject].add(value or match[1].lower())
    for subject, value, pattern in _COMMENT_PHRASES:
        for match in re.finditer(pattern, comments, re.IGNORECASE):
            options.commented[subject].add(value or match[1].lower())
    for unknown in _UNKNOWN_VALUE.finditer(text):
        if not unknown["tool"]:
            raise ExactRotateError(f"the text says {unknown[0]!r:.60}, which is not known; remove it")
        options.keyed["convention"].add(unknown[0])
    options.keyed["order"] = _orders(text)
    options.described["order"] = _orders(captions) - {"XYZ"}  # which may just name the components
    return text, options


def _orders(text: str) -> set[str]:
    return {re.sub(r"\W", "", order).upper() for order in _ORDER.findall(text)}
