"""Consoles, comments, tables and the tools' own file formats, rewritten as plain statements for `grammar`.

Each pattern starts at a fixed word, or at the start of a line or a number, and its repeats are possessive or
bounded. That keeps the time linear.
"""

import csv
import re
from collections.abc import Callable

from ..core import look_alikes
from ..core.errors import ExactRotateError
from . import calls
from .fields import CALL_MARK, component
from .literals import DIGITS, SIGNED, Numbers
from .tools import COLMAP_LINE, UNREAL_TRANSFORM

_ANY_NUMBER = rf"(?:{DIGITS}|nan|NaN|inf|Inf)"
_ESCAPED_MINUS = re.compile(r"&minus;|&#8722;|&#x2212;|\\u2212")

# A line typed after `>>>`, `>>`, `user@host:~$` or `In [1]:`, with its continuation lines.
_PROMPT = re.compile(
    r"^[ \t]*+(?:>>>?|(?:[\w.-]++@[\w.-]++:[^\s$]*+)?\$ |In ?\[\d++\]:)(.*(?:\n *+\.\.\.:? .*)*+)",
    re.MULTILINE,
)
# A prompt that only asks for a variable: `q`, `print(q)`, `D.objects["A"].location[:]`.
_ECHO = re.compile(r" *+(?:print\()?([^()=\[]*+(?:\[[\"'][^\[\]]*+\][\w.]*+)*+)(?:\[:\])?\)? *+")
# An answer of SciPy's or MATLAB's, with the call that says what its numbers are.
_SCIPY_ANSWER = re.compile(
    r"^[ \t]*+(?:(?:>>>|In ?\[\d++\]:) ?(?:print\()?(?:[\w.]|\((?:[^()\n]|\([^()\n]*+\))*+\)){1,80}?"
    r"|(?:print\()?[\w.]{1,80}?)"
    r"\.as_(euler|quat|rotvec|mrp)\(((?:['\"]\w{3}['\"],?)?)([\w =]*+)\)\)?(?:\n| *+[=:#] *+)"
    r"(?:Out ?\[\d++\]: ?)?(?:array\()?(\[[-+.,\de ]++\])\)?",
    re.MULTILINE,
)
_MATLAB_ANSWER = re.compile(
    r"^(?:>> ?)?(?:\w++ ?= ?)?(?:rotm|quat|tform)2eul\(\w++((?:, ?['\"]\w{3}['\"])?)\)"
    r"\s++\w++ =(?: 1×3)?\s++([-+.\de ]++)$",
    re.MULTILINE,
)
# Group 2 is a comment: #, //, %, /* */ or <!-- -->. Group 1 is a string, in which no comment can start.
_COMMENT = re.compile(
    r'("[^"\n]*+")|((?<![^\s;])(?:#|//|%(?= )).*|(?<=[),])//.*'
    r"|/\*(?:[^*/]|\*(?!/)|/(?!\*))*+\*/|<!--(?:[^<>]|<(?!!--)|(?<!--)>)*+>)"
)
# The name of an object may hold anything, such as "ZYX Basis(1)".
_NAME = re.compile(r'(\bname"?[ \t]*+[:=][ \t]*+|\bdef \w++ )"(?:[^"\\\n]|\\.){0,500}+"|(\bm_Name:).*')

_BRACKETED_UNIT = re.compile(r" ?[(\[](deg|rad|°|mm|cm|m)(?:rees?|ians?)?[)\]]", re.IGNORECASE)
_CELL = re.compile(rf"([-+]?{_ANY_NUMBER}) ?(?:°|deg|rad|mm|cm|m)?")

_COMMA_NUMBER = re.compile(r"(?<=\d),(?=\d)")
# Signs that the commas of a text separate its numbers: 0.5,1 and 1,-2 and 1,2,3 and 1,pi.
_LIST_COMMA = re.compile(
    r"\.\d*+(?:[eE][-+]?\d++)?,[-+.\d]|\d,[-+.]|,\d++(?:[eE][-+]?\d++)?(?:\.|,[-+.\d])"
    r"|['\"],[(\[]|\d,['\"]|\d,(?:[A-Za-z_][\w.:]{0,40}+\(|[A-Za-z_.]{0,12}(?:pi|PI))"
)
_ANGLE_COLUMN = re.compile(r"(?i:angle|omega|phi|kappa|heading|tilt)(?:_deg|_rad)?")
_PLAIN_NUMBER = re.compile(r"(?<![\w.,])(?<![eE][-+])\d++(?!,\d)")

# The lines of these files are `key = value`, with values that look like code. Each row has a pattern that
# recognises the file, and one for the keys that matter to the pose.
_PROPERTY_FILES = (
    (
        r"(?m)^[ \t]*+Begin (?:Actor|Object)|\bRelative(?:Rotation|Location)=\(",
        r"(?i)rotation|location|scale",
    ),
    (r"(?m)^\[node name=", r"transform|basis|origin|position|rotation|quaternion|scale"),
    (r"#usda|xformOp:", r"xformOp|upAxis|metersPerUnit"),
)
_PROPERTY = re.compile(r"^[ \t]*+(?P<key>[\w/:\[\] ]++(?:\(\d++\))?)=(?P<value>.*)", re.MULTILINE)
_SIGN_OF_CPP = re.compile(r"::|\bEigen\b|\bAngleAxis|\bauto |\bQuaternionf \w++(?! ?= ?new)")
_XACRO = re.compile(r"\$\{([^{}]*+)\}")
_PUBLISHER = "static_transform_publisher"
# Its arguments in a launch file (`args="…"`, `arguments=[…]`), or on a command line.
_PUBLISHER_ARGUMENTS = re.compile(
    r"""\barg(?:ument)?s\s*+[=:]\s*+(?:"([^"]*+)"|'([^']*+)'|\[((?:[^\[\]]|\[[^\[\]]*+\])*+)\])"""
    rf"""|{_PUBLISHER}["',]*+[ \t]++((?=["']?[-+.\d$\\])(?:\\\n|[^\n\]&;>`])*+)(?:>.*|&)?"""
)
# A launch file's substitution or function call counts as one argument.
_SUBSTITUTION = re.compile(r"\$?\((?:[^()]|\([^()]*+\))*+\)|(?<=\S) \+ ")
_FLAGS = {"position": ("x", "y", "z"), "xyzw": ("qx", "qy", "qz", "qw"), "rpy_rad": ("roll", "pitch", "yaw")}


def plain(text: str) -> str:
    """The text with ordinary characters, and without a console's prompts or the names of objects."""
    text = text.replace("\r\n", "\n").translate(look_alikes.IN_NOTATIONS).replace(CALL_MARK, "\ufffd")
    text = _NAME.sub(r'\1\2""', _ESCAPED_MINUS.sub("-", text))
    if _PROMPT.search(text) or "from_" not in text:  # A script's own constructor is more precise.
        text = _SCIPY_ANSWER.sub(_scipy_constructor, text)
    text = _MATLAB_ANSWER.sub(r"eul2rotm([\2]\1)", text)
    # A prompt that has been answered is dropped. Any after the last printed number is a statement.
    answers = _PROMPT.sub(lambda prompt: " " * len(prompt[0]), text)
    last_digit = max(map(answers.rfind, "0123456789"))
    return _PROMPT.sub(
        lambda prompt: _asked_for(prompt) if prompt.start() < last_digit else _typed(prompt), text
    )


def _typed(prompt: re.Match[str]) -> str:
    return re.sub(r"\n *+\.\.\.:? ", "\n", prompt[1])


def _scipy_constructor(answer: re.Match[str]) -> str:
    form, sequence, keyword, numbers = answer.groups()
    arguments = [sequence.rstrip(","), numbers, "" if "canonical" in keyword else keyword]
    return f"from_{form}({', '.join(filter(None, arguments))})"


def _asked_for(prompt: re.Match[str]) -> str:
    """If a prompt only asks for a variable, the name of that variable becomes the key of the answer."""
    echo = _ECHO.fullmatch(prompt[1])
    names = re.findall(r"\b[A-Za-z_]\w*+", echo[1]) if echo else []
    return f"{names[-1]}:" if names else ""


def statements(text: str) -> tuple[str, str]:
    """The plain text in the one spelling that `grammar` reads, and its comments."""
    text, comments = _without_comments(_colmap_images(text) or text)
    text = _XACRO.sub(_worked_out, _without_other_properties(text))
    if _PUBLISHER in text:
        text = _PUBLISHER_ARGUMENTS.sub(_static_transform, text)
    if not _SIGN_OF_CPP.search(text):  # Kotlin calls JOML's, which has w last, just as C++ calls Eigen's.
        text = text.replace("Quaternionf(", "Quaternion(")
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text, comments


def _without_comments(text: str) -> tuple[str, str]:
    text, comments = _tables(text), ""  # A table's header may be a comment, so tables come first.
    code = _COMMENT.sub(r"\1", text)
    if re.search(r"\d|(?i:pi)\b", code):  # Otherwise the pose itself is in a comment.
        text, comments = code, "\n".join(comment for _, comment in _COMMENT.findall(text))
    if _has_decimal_commas(text):
        text = _COMMA_NUMBER.sub(".", text)
    return text, comments


def _has_decimal_commas(text: str) -> bool:
    """Commas between digits are decimal where something else separates the numbers."""
    if not _COMMA_NUMBER.search(text) or _LIST_COMMA.search(text):
        return False
    return not (re.search(r"\d, ", text) and _PLAIN_NUMBER.search(text))


def _tables(text: str) -> str:
    """Rows under a header that names the components, as `name: value` pairs."""
    lines: list[str] = []
    names: list[str] = []
    delimiter, header_at = " ", 0
    for line in text.split("\n"):
        header = _header(line)
        row = _row(names, line, delimiter) if names and not header else ""
        if header:
            names, delimiter = header
            header_at = len(lines)
        elif row:
            line, lines[header_at] = row, ""
        lines.append(line)
    return "\n".join(lines)


def _header(line: str) -> tuple[list[str], str] | None:
    """The names of the columns and their delimiter, if the line is the header of a table."""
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
    return " ".join(f"{name}: {cell}" for name, cell in pairs)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.rstrip(",") for cell in line.split()]
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _colmap_images(text: str) -> str:
    """The poses in lines of images.txt. The other lines of that file are comments and points."""
    poses = [line[1].replace(",", ".").split() for line in re.finditer(COLMAP_LINE, text)]
    return "\n".join(_named(qvec=pose[:4], tvec=pose[4:]) for pose in poses)


def _without_other_properties(text: str) -> str:
    pose_keys = next((keys for mark, keys in _PROPERTY_FILES if re.search(mark, text)), None)
    if pose_keys is None:
        return text

    def kept(line: re.Match[str]) -> str:
        opened = len(re.findall(r"[(\[{]", line["value"]))
        goes_on = opened != len(re.findall(r"[)\]}]", line["value"]))
        return line[0] if goes_on or re.search(pose_keys, line[0]) else ""

    text = re.sub(r"(?m)^[ \t]*+(Begin \w++) \w++=.*", r"\1:", text)
    text = re.sub(r"(?m)^\[node name=.*\]", "[node ]", text)
    return _PROPERTY.sub(kept, text)


def _worked_out(substitution: re.Match[str]) -> str:
    """The value of a xacro substitution such as `${pi/2}`, or the same text if it is not a number."""
    value = calls.read(substitution[1])
    return value.as_data() if isinstance(value, Numbers) else substitution[0]


def _named(**lists: list[str]) -> str:
    return "".join(f"\n{name}: [{', '.join(numbers)}]" for name, numbers in lists.items()) + "\n"


def _with_zeros(match: re.Match[str]) -> str:
    """Unreal leaves out the components that are zero."""
    given = re.findall(r"(\w++) ?=", match[2].lower())
    names = ("x", "y", "z") if len(given[0]) == 1 else ("pitch", "yaw", "roll")
    zeros = "".join(f",{name}=0" for name in names if name not in given)
    return f"{match[1]}({match[2].rstrip(',')}{zeros})"


def _sdf_pose(match: re.Match[str]) -> str:
    attributes = dict(re.findall(r"""(?<![\w:])([\w:]++)\s*+=\s*+["']([^"']*+)["']""", match[1]))
    form, degrees = attributes.pop("rotation_format", "euler_rpy"), attributes.pop("degrees", "false")
    unknown = attributes.keys() - {"relative_to", "frame"}
    if unknown:
        raise ExactRotateError(f"SDF's pose has no attribute {min(unknown)!r:.40}; remove it")
    numbers = re.findall(r"[^\s,]++(?: rad\b)?", match[2])
    unit = {"true": "deg", "1": "deg", "false": "rad", "0": "rad"}.get(degrees.lower())
    if (form, len(numbers)) == ("euler_rpy", 6) and unit:
        return _named(position=numbers[:3], **{f"rpy_{unit}": numbers[3:]})
    if (form, len(numbers), unit) == ("quat_xyzw", 7, "rad"):
        return _named(position=numbers[:3], xyzw=numbers[3:])
    raise ExactRotateError(
        'SDF\'s pose has 6 numbers, perhaps with degrees="true", or 7 with rotation_format="quat_xyzw", but '
        f"this one has {len(numbers)} with {form!r:.40} and degrees={degrees!r:.40}"
    )


def _static_transform(match: re.Match[str]) -> str:
    """The arguments of ROS's static_transform_publisher, as named lists."""
    given = _SUBSTITUTION.sub("…", match[match.lastindex or 0].partition("--ros-args")[0])
    words = re.findall(r"[^\s,\\=]++", re.sub(r"""["']| rad\b""", "", given))
    if any(re.fullmatch("--(?:q?[xyzw]|roll|pitch|yaw)", word) for word in words):
        return _by_flags(words)
    if sum(re.fullmatch(SIGNED, word) is not None for word in words) < 3:
        return match[0]  # the arguments of another node
    # After the two frames, ROS 1 has the period.
    numbers_and_frames = "".join("n" if re.fullmatch(SIGNED, word) else "f" for word in words)
    shape = re.fullmatch("(n{6,7})ffn?", numbers_and_frames)
    if shape is None:
        raise ExactRotateError(
            f"{_PUBLISHER} takes x y z, then yaw pitch roll or qx qy qz qw, and then two frames; "
            "give all of them, with plain numbers"
        )
    rotation = words[3 : len(shape[1])]
    return _named(position=words[:3], **{"ypr_rad" if len(rotation) == 3 else "xyzw": rotation})


def _by_flags(words: list[str]) -> str:
    """A flag that is left out has its value from the identity."""
    values: dict[str, str] = {}
    for flag, value in zip(words[::2], [*words[1::2], ""], strict=False):
        name = flag.removeprefix("--")
        if name in ("frame-id", "child-frame-id"):
            continue
        if name in values or not any(name in names for names in _FLAGS.values()):
            raise ExactRotateError(
                f"{_PUBLISHER} has an unknown or repeated argument, {flag!r:.40}; remove it"
            )
        if not re.fullmatch(SIGNED, value):
            raise ExactRotateError(f"{flag} needs a plain number, not {value!r:.40}; write its value")
        values[name] = value
    lists = {}
    for key, names in _FLAGS.items():
        if values.keys() & names:
            lists[key] = [values.get(name, "1" if name == "qw" else "0") for name in names]
    if {"xyzw", "rpy_rad"} <= lists.keys():
        raise ExactRotateError(f"{_PUBLISHER} takes a quaternion or angles, not both; remove one of them")
    if lists.keys() == {"position"}:
        lists["rpy_rad"] = ["0", "0", "0"]
    return _named(**lists)


def _hamilton(match: re.Match[str]) -> str:
    """0.1i + 0.2j + 0.3k + 0.9, or with the real part first."""
    terms = re.findall(rf"((?:[-+] *+){{0,2}})({_ANY_NUMBER}) ?([ijk]?)", match[0])
    names = {"": "w", "i": "x", "j": "y", "k": "z"}
    components = []
    for signs, size, unit in terms:
        sign = "-" if signs.count("-") % 2 else ""
        components.append(f"q{names[unit]}: {sign}{size}")
    return " ".join(components)


_PLUS = r" *+[-+] *+[-+]?"
_IJK = rf"{_ANY_NUMBER} ?i{_PLUS}{_ANY_NUMBER} ?j{_PLUS}{_ANY_NUMBER} ?k\b"
_TRIPLE = r"(\([^()]*+\))"
_ARGUMENTS = r"(?:[^()]|\([^()]*+\))"  # a character of a call's arguments, or a whole bracket among them
_GODOT_ORDERS = ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX")

_SPELLINGS: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    # Consoles and spreadsheets
    (r"""\A\s*+(["'`])([^"'`]++)\1\s*+\Z""", r"\2"),
    (r"\bOut ?\[\d++\]:|(?m:(?<= =) quaternion$)", ""),
    (r"(?m)^ *+--- !u!.*", "--- !u!"),  # the start of an object in Unity's YAML
    (r"(?<=[\[,;\t])\s?(?:null|None|NA|#?[Nn]/[Aa])(?=\s?[\],;\t])", " nan"),
    (r"(?i)\bnan\(ind\)|\b1\.#(?:q?nan|ind|inf)0*+|(?<!\w)\.(?:nan|inf)\b", "nan"),
    (r"(?:\b(?:Float32|Float64)?Array|(?<![\w)]))\(\d{1,2}\) (?=\[)", ""),  # the length that a browser shows
    (r"(?<=_onChangeCallback: )(?:ƒ )?\w*+\(\)", "function"),
    (r"(?m): [>|][-+]?(?:\n +[^\d\n:]*+$)++", ":"),  # a block of text in YAML
    # Markdown and LaTeX
    (
        r"\\begin\{[bp]matrix\}((?:[^\\]|\\\\)*+)\\end\{[bp]matrix\}",
        lambda matrix: "[" + matrix[1].replace("&", ",").replace("\\\\", ";") + "]",
    ),
    (r"(?<![\w)\]*])\*\*([A-Za-z][^*\n]{0,60}+)\*\*", r"\1"),
    # An expression that goes on in the next line
    (r"(?<=[)\]] [*@])[ \t]*+\n|(?<=[)\]])[ \t]*+\n[ \t]*+(?=\.[A-Za-z]|[*@][^=\n]{0,40}?\()", " "),
    # C++ and Java
    (r"\b(Quaternion|AngleAxis)<(d|f)(?:ouble|loat)>", r"\1\2"),
    (r"(?:\bnew (?:\w++\.){0,2}Quaternion|\bOVR::Quat|\bjoml\.Quaternion)[df]\(", "new Quaternion("),
    (r"\b(FQuat|FRotator|FVector|FTransform)[34][df]\b", r"\1"),
    (r"\(?\b(?:cv::)?Mat_<\w++> ?\((?:3, ?1|1, ?3)\) ?<<([^()]*+)\)", r"[\1]"),
    (r"\(?\b(?:cv::)?Mat_<\w++> ?\(\d, ?\d\) ?<<([^()]*+)\)", r"Matrix((\1))"),
    (r"\.coeffs\(\)(?: ?(?:<<|=)|(:))", lambda match: f".xyzw{match[1] or ' ='}"),
    (rf"<<((?:\s*+{SIGNED}f?\s*+,){{8,15}}+\s*+{SIGNED}f?)\s*+;", r"= Matrix((\1));"),
    (r"\bglPopMatrix\(\);\s*+\Z", ""),
    # Blender. The order of a new object is XYZ.
    (
        rf"(\bbpy\.ops\.[\w.]{{1,60}}?_add\({_ARGUMENTS}{{0,500}}?\brotation ?= ?)(\({_ARGUMENTS}*+\))",
        r"\1Euler(\2)",
    ),
    (
        r"(?<=\.rotation_euler)\[([012])\](?= ?=)|(?<=\.location)\[([012])\](?= ?=)",
        lambda index: "." + "xyz"[int(index[1] or index[2])],
    ),
    # Unreal
    (UNREAL_TRANSFORM, r"location: [\1]\npyr: [\2]\nscale: [\3]"),
    (r"<Struct '(\w++)' \(0x\w++\)", r"\1"),
    (
        r"(\bunreal\.(?:Rotator|Vector)|(?:Rotation|Location)=)"
        rf"\(((?: ?(?i:pitch|yaw|roll|[xyz]) ?= ?{SIGNED},?){{1,2}})\)",
        _with_zeros,
    ),
    # Godot
    (rf"\[X: ?{_TRIPLE}, ?Y: ?{_TRIPLE}, ?Z: ?{_TRIPLE}(?:, ?O: ?{_TRIPLE})?\]", r"Basis(\1, \2, \3, \4)"),
    (r"\brotation_order ?= ?([0-5])\b", lambda match: f"order: '{_GODOT_ORDERS[int(match[1])]}'"),
    # OpenCV and SDF
    (r"!!opencv-matrix\s++rows: \d++\s++cols: \d++\s++dt: \w++\s++data:", ""),
    (
        r'<(\w++) type_id="opencv-matrix">\s*+<rows>\d++</rows>\s*+<cols>\d++</cols>\s*+<dt>\w++</dt>\s*+'
        r"<data>([^<]*+)</data>\s*+</\1>",
        r"\n\1: [\2]\n",
    ),
    (r"<pose\b([^<>]*+)>(\s*+[-+.\d][^<]*+)(?:</pose>)?", _sdf_pose),
    # The names of components
    (rf"(?<![\w.])-?(?:{_ANY_NUMBER}{_PLUS}{_IJK}|{_IJK}{_PLUS}{_ANY_NUMBER})", _hamilton),
    (rf"\bP=({SIGNED})[ ,]*+Y=({SIGNED})[ ,]*+R=", r"Pitch=\1 Yaw=\2 Roll="),
    (r"\bpropertyPath: ([\w.]++)\s++value:", r"\1:"),  # an override in a Unity prefab
    (rf"<(?i:(q?[wxyz]|roll|pitch|yaw))>\s*+({SIGNED})\s*+</\1>", r" \1: \2 "),
    (r"(?<!\S)--(?=[a-z])", ""),  # a command's option
    (r"(?<!\S)(?:/[A-Za-z_]\w*+){2,}+", lambda topic: topic[0].replace("/", " ")),
)
