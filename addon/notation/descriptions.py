"""Words elsewhere in a text that describe its numbers: `"units": "degrees"`, `'ZYX'`, `# w, x, y, z`.

There are three levels of trust:

- An option with a key must agree with everything else in the text.
- A caption is a line or comment that only describes the numbers. It fills in what the text leaves open.
- Any other comment may be about other numbers. It decides nothing, but must not contradict the result.

Data may have any keys, so the words that would change the pose are listed here, and refused.
"""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple, TypeVar

from ..core.errors import ExactRotateError
from .errors import several
from .fields import AXIS_OF, CALL_MARK, LENGTH_UNIT, METRES, unit_of
from .parts import PosePart

_Said = defaultdict[str, set[str]]  # the values that the text states for each subject, such as "unit"
_T = TypeVar("_T")

# What stands between a key and its value, such as `": "` or ` = `.
_IS = r"""["']?[ \t]*+[:=][ \t]*+["']?"""
_YES, _NO = rf"{_IS}(?:true|yes|1)\b", rf"{_IS}(?:false|no|0)\b"
_ON, _OFF = rf"{_YES}(?![.,]?\d)", rf"{_NO}(?![.,]?\d)"  # for keys that may also have numbers
_DEGREES, _RADIANS = r"deg(?:rees?)?\b", r"rad(?:ians?)?\b"
# The start of a key such as `use_degrees`.
_SWITCH = r"\b(?:in|use|is|as)?_?"
# A key such as `quaternion_order: ` or `layout = `, up to its value.
_KEY = (
    r"\b(?:(?:quat\w{0,7}|matrix|rotation|storage)_?)?(?:order|format|convention|layout)"
    rf"""{_IS}(?:quat_|\[["']?)?"""
)
_UNIT_KEY = rf"\b(?:(?:ang(?:le|ular)|rot(?:ation)?|euler|length|linear|position)[_ ]?)?units?{_IS}"
_ROWS, _COLUMNS = r"row[-_ ]?major", r"col(?:umn)?[-_ ]?major"

# A list of names becomes one word: `w, x, y, z` is wxyz, and `yaw/pitch/roll` is ypr.
_AND = r"""(?:["']?[, \t;]++["']?|-)"""
_NAME_LISTS = {
    rf"\bq?w{_AND}q?x{_AND}q?y{_AND}q?z\b": "wxyz",
    rf"\bq?x{_AND}q?y{_AND}q?z{_AND}q?w\b(?! *+[=:] *+[-+.\d]++ *+$)": "xyzw",
} | {
    rf"(?<![a-z]){first}[-_, \t;/]*+{second}[-_, \t;/]*+{third}(?![a-z])": first[0] + second[0] + third[0]
    for first, second, third in permutations(("roll", "pitch", "yaw"))
}

# What is left of a keyed option whose value is in no row of `_KEYED`.
_UNKNOWN_VALUE = rf"{_IS}(?!(?:\w*_)?[xyz]{{3}}\b)[a-z][\w-]*+"

# The subject, its value, and the words. They are taken out of the text.
_KEYED = (
    ("unit", "deg", rf"{_SWITCH}(?:degrees{_ON}|radians{_OFF})|(?:{_UNIT_KEY}|\bangle{_IS}){_DEGREES}"),
    ("unit", "rad", rf"{_SWITCH}(?:degrees{_OFF}|radians{_ON})|(?:{_UNIT_KEY}|\bangle{_IS}){_RADIANS}"),
    ("quaternion", "wxyz", rf"\b(?:scalar|w)_?(?:first{_YES}|last{_NO})|{_KEY}(?:wxyz|scalar.first)"),
    ("quaternion", "xyzw", rf"\b(?:scalar|w)_?(?:first{_NO}|last{_YES})|{_KEY}(?:xyzw|scalar.last)"),
    ("matrix", "rows", rf"\b(?:{_ROWS}{_YES}|{_COLUMNS}{_NO})|{_KEY}{_ROWS}"),
    ("matrix", "columns", rf"\b(?:{_ROWS}{_NO}|{_COLUMNS}{_YES})|{_KEY}{_COLUMNS}"),
    ("axes", "moving", rf"\b(?:intrinsic{_ON}|extrinsic{_OFF})"),
    ("axes", "fixed", rf"\b(?:intrinsic{_OFF}|extrinsic{_ON})"),
    ("unit of length", "", rf"{_UNIT_KEY}({LENGTH_UNIT})\b"),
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
    ("convention", "", rf"\b((?:convention|coordinate_?(?:system|frame)){_UNKNOWN_VALUE})"),
    ("direction", "world-to-camera", r"w2c|world.?(?:to|2).?cam|\bview.?matrix|cam(?:era)?_from_world"),
    ("direction", "world-to-camera", r"\bT_?cw\b"),
    ("direction", "camera-to-world", r"c2w|cam(?:era)?.?(?:to|2).?world|world_from_cam|\bT_?wc\b"),
)
# A unit may belong to any number, so it needs a caption.
_CAPTION_PHRASES = (("unit", "deg", rf"\b{_DEGREES}"), ("unit", "rad", rf"\b{_RADIANS}"))
_COMMENT_PHRASES = (
    *(row for row in _PHRASES if row[0] in ("quaternion", "matrix", "names")),
    ("unit", "deg", rf"(?:\bin |[(\[]){_DEGREES}"),
    ("unit", "rad", rf"(?:\bin |[(\[]){_RADIANS}"),
)
_CAPTION_WORD = re.compile(
    r"all|the|are|is|in|as|and|given|order|format|convention|units?|angles?|rotation|orientation|euler|matrix"
    r"|quat(?:ernion)?|q?[wxyz]{1,4}|[rpy]{3}|deg(?:rees?)?|rad(?:ians?)?|scalar|real|first|last|row|column"
    r"|major|[ie][nx]trinsic|left|right|handed|up",
    re.IGNORECASE,
)
# An Euler order: ZYX, Z-Y'-X or zyx. A bare xyz is left out, since it usually names a location.
_ORDER = re.compile(
    r"(?<![A-Z])(?:[XYZ]{3}|[XYZ]-[XYZ]'?-[XYZ])(?![A-Za-z])|(?<![A-Za-z])(?!xyz(?!['\"]))[xyz]{3}(?![A-Za-z])"
)

_NUMBER_START = rf"[-+]?\.?\d|{CALL_MARK}"
_SWITCHED_OFF = r"""["']?\s*+[:=]\s*+(?:false|no|off|none|0)\b"""
_NO_ARITHMETIC = "and Paste computes nothing; give the result, or remove the word and switch on Invert"
# The words, the kind of rotation that they affect ("" for any), and the rest of the refusal.
_REFUSED_WORDS = (
    (
        r"\b(?:(?:quat\w{0,7}|rotation|euler|matrix|component)_?(?:order|format|layout)"
        rf"|(?:ang(?:le|ular)_?|rotation_?)?units?){_UNKNOWN_VALUE}",
        "",
        "which is not known; remove it",
    ),
    (
        r"(?<![\w!/-])(?:inver(?:se|ted|t)|transposed?|conjugated?|negated?|mirror(?:ed)?|flip(?:ped)?"
        r"|swap(?:ped)?|reversed?|passive)\b"
        rf"(?!{_SWITCHED_OFF})(?! *+= *+[\w\[({CALL_MARK}])"
        r"|\b(?:is_?|use_?)?(?:inv|transpos|conjugat|negat|mirror|flip|swap)\w{0,20}+"
        r"""(?=["']?\s*+[:=]\s*+(?:true|yes|1)\b)""",
        "",
        _NO_ARITHMETIC,
    ),
    (
        rf"(\bminus|\bneg(?:ative)?|â[ˆ€]\S?)\s?(?:{_NUMBER_START})",
        "",
        "which may be a sign; write a plain -",
    ),
    (r"(?<!\w)(_\d*+|e)[-+.]\d", "", "which may be a part of a number; write plain numbers"),
    (r"\b(?-i:NED|FRD)\b", "", "whose Z points down; remove the word to take the numbers as they stand"),
    (r"(?<!counter-)(?<!anti-)(?<!counter )\bclockwise\b|\bJPL\b", "", "and that convention is not known"),
    (
        r"(?:\d[)\]]? ?|[(\[]|\bin |units?\W{1,4}|_(?!grad))"
        r"(mrad|milliradians?|gon|grad(?:ian)?s?|turns|rev(?:olution)?s?|arc(?:sec|min)\w*+|[uµμn]m|yards?)\b"
        r"|\d[)\]]? ?(in|turn)\b(?! *+[\w=])",
        "",
        "and that unit is not known; give degrees or radians, and metres",
    ),
    (
        r"""\b(?:xyz|rpy|position|translation)["']? ?[=:] ?["']?[^"'\n]{0,80}?(\$[({]\w*+)"""
        r"|\b(?:position|translation|location): ?[(\[]((?!nan|inf)[a-z]\w*+),",
        "",
        "and Paste follows no variable; write its value",
    ),
    (r"\b(?!sxyz)[rs][xyz]{3}\b|\b[1-3]-[1-3]-[1-3]\b", "angles", "so give the angles as steps"),
    (r"(?<![a-z])(?:mrp|gibbs|hpr|opk)(?![a-z])", "angles", "and such numbers cannot be read"),
    (r"\b(?!x[, ]++y)[xyz](?:[, ]++[xyz]){2}\b", "angles", "so write each name before its number"),
    (r"""\b(w["']? ?: ?(?!nan|inf)[a-z$]\w*+)""", "angles", "so w is not a number; write its value"),
)


class Descriptions(NamedTuple):
    keyed: _Said
    described: _Said  # in the data's other words, and in captions
    commented: _Said

    def applied(self, part: PosePart, *, marked: bool, trust_comments: bool = False) -> PosePart:
        """The part with what the text says of it. In a tool's own (`marked`) text, only keys count."""

        def described(subject: str) -> set[str]:
            if marked or part.from_call:
                return set()
            return self.described[subject] or (self.commented[subject] if trust_comments else set())

        def settled(subject: str, own: _T | None, values: dict[str, _T]) -> _T | None:
            """The part's `own` value, or else the one that the text states."""
            said = {values[value] for value in self.keyed[subject]}
            if said and len(said | {own} - {None}) > 1:
                raise ExactRotateError(f"the text says two things about the {subject}; keep one")
            if own is None and not said:
                said = {values[value] for value in described(subject)}
            return said.pop() if len(said) == 1 else own

        metres = {word: METRES[unit_of(word)] for word in self.keyed["unit of length"]}
        if part.kind == "location":
            return replace(part, metres=settled("unit of length", part.metres, metres))
        if part.kind == "scale" or (part.kind == "quaternion" and part.named):
            return part
        if part.kind == "quaternion":
            return replace(part, layout=settled("quaternion", part.layout, {"wxyz": "wxyz", "xyzw": "xyzw"}))
        if part.kind == "matrix":
            own = part.layout if part.layout in ("rows", "columns") else None
            layout = settled("matrix", own, {"rows": "rows", "columns": "columns"})
            return replace(part, layout=layout or part.layout, metres=settled("unit of length", None, metres))
        part = replace(part, degrees=settled("unit", part.degrees, {"deg": True, "rad": False}))
        if part.kind != "angles" or part.key.startswith("xformOp"):
            return part
        moving = settled("axes", None, {"moving": True, "fixed": False})
        names = min(described("names")) if len(described("names")) == 1 else ""
        part = replace(part, moving=moving, listed=names.translate(AXIS_OF))
        return _with_order(part, self.keyed["order"] or described("order"))


def _with_order(part: PosePart, orders: set[str]) -> PosePart:
    if part.layout == "rpy":
        # Fixed X, Y, Z and moving Z, Y, X are the same rotation.
        usual = {None: {"XYZ", "ZYX"}, False: {"XYZ"}, True: {"ZYX"}}[part.moving]
        if orders - usual:
            raise ExactRotateError(
                "roll, pitch and yaw are read about fixed X, Y, Z, but the text states "
                f"{min(orders - usual)}; give the angles as steps, like z 10, x 20, y 30"
            )
        return replace(part, moving=None)
    if part.from_call and part.order:
        orders = orders | {part.order}
    if len(orders) > 1:
        raise several(len(orders), "Euler orders")
    order = min(orders) if orders else part.order
    if order is not None and len(set(order)) < 3:
        raise ExactRotateError(
            f"the Euler order {order} repeats an axis; give it as steps, like z 10, x 20, z 30"
        )
    return replace(part, order=order)


def extract(text: str, comments: str) -> tuple[str, Descriptions]:
    """The text without its keyed options, and all the options."""
    for pattern, word in _NAME_LISTS.items():
        text = re.sub(pattern, word, text, flags=re.IGNORECASE)
        comments = re.sub(pattern, word, comments, flags=re.IGNORECASE)
    keyed = _said(_KEYED, text)
    for _, _, pattern in _KEYED:
        text = re.sub(pattern, "", text, flags=re.IGNORECASE)
    captions = "\n".join(filter(_is_caption, f"{text}\n{comments}".split("\n")))
    described = _said(_PHRASES, f"{text}\n{captions}") | _said(_CAPTION_PHRASES, captions)
    keyed["order"] = _orders(text)
    described["order"] = _orders(captions) - {"XYZ"}  # which may just name the components
    return text, Descriptions(keyed, described, _said(_COMMENT_PHRASES, comments))


def _said(phrases: tuple[tuple[str, str, str], ...], text: str) -> _Said:
    """A row with no value of its own takes it from the group in its pattern."""
    said: _Said = defaultdict(set)
    for subject, value, pattern in phrases:
        for match in re.finditer(pattern, text, re.IGNORECASE):
            said[subject].add(value or match[1].lower())
    return said


def require_known_words(text: str, parts: list[PosePart]) -> None:
    """Refuse data whose words say that the numbers are not the pose as they stand."""
    kinds = {"", *(part.kind for part in parts)}
    for pattern, kind, advice in _REFUSED_WORDS:
        found = re.search(pattern, text, re.IGNORECASE) if kind in kinds else None
        if found:
            raise ExactRotateError(f"the text says {found[found.lastindex or 0]!r:.40}, {advice}")
    # A sentence after the last number may say what to do with the numbers.
    ending = re.split(rf"[\d{CALL_MARK}]", text)[-1]
    for line in ending.split("\n"):
        is_sentence = len(re.findall(r"(?<!\S)[^\W\d]", line)) >= 3 and not re.search(r"""[:="'<]""", line)
        if is_sentence and not _is_caption(line):
            raise ExactRotateError(f"the words {line.strip()!r:.60} are not understood; paste only the value")


def _is_caption(line: str) -> bool:
    return all(_CAPTION_WORD.fullmatch(word) for word in re.findall(r"\w++", line))


def _orders(text: str) -> set[str]:
    return {re.sub(r"\W", "", order).upper() for order in _ORDER.findall(text)}
