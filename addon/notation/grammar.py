"""The grammar of a pasted text. It is closed: a statement that it does not describe is refused.

A statement is one of these, from its first character to its last:

- a row of `_NO_EFFECT`, such as an import;
- a call from the table in `calls`, perhaps assigned to a name;
- data, which is made of the tokens of `_DATA` and so has no operator, no index and no unknown call.

No variable is followed. A name is set once, and may afterwards only be printed.
"""

import re
from collections.abc import Iterator

from ..core.errors import ExactRotateError
from ..core.look_alikes import DOUBTFUL_SIGNS
from . import calls
from .errors import several
from .fields import CALL_MARK, LENGTH_UNIT
from .literals import CONSTANT, DIGITS, SIGNED
from .parts import PosePart

_MAX_DEPTH = 200

_NAME = r"[^\W\d]\w*+"
_DOTTED = rf"{_NAME}(?:(?:\.|::|->){_NAME}){{0,12}}+"
_TYPE = rf"{_DOTTED}(?:<[\w:, ]{{1,40}}+>)?"
_STRING = r"""(?<!\\)"(?:[^"\\\n]|\\.)*+"|(?<![\w)\]}'])'[^'\n]*+'"""
_PRINTED = rf"""(?:{_STRING}|{_NAME}(?:\.(?:{calls.CONVERSION})\([\w'", =]*+\))?)"""

# Statements that cannot change the pose.
_NO_EFFECT = (
    r"""(?:from [\w.]++ )?import(?!.* as (?:pi|rad|deg|sin|cos)) [\w.*(){}, \n]++(?:['"].*['"])?""",
    r"""const [\w{}, ]+ = require\(["'][^"']*+["']\)""",
    r"using (?:namespace |static )?[\w.:]++|extends \w++",
    r"(?:\w++::){1,3}\w++ \w++",  # a C++ declaration with no value
    r"(?i:q|q_\w++|quat\w*+)\.[nN]ormalize\(\)",
    rf"(?:print|console\.log|Debug\.Log|disp)\((?:{_PRINTED}(?:, ?| ?\+ ?)?){{1,8}}+\)",
    r"glPushMatrix\(\)",
    r"```\w*+|%YAML .*+|%TAG .*+|<\?xml[^<>]*+>|\^C",
    r"[\w/]++ = (?:(?:Ext|Sub)Resource|NodePath)\([^()]*+\)",  # in a Godot scene
    r"UnityEngine[\w.]++:\w++ ?\([\w., ]*+\)|[\w.]++:\w++ ?\([\w., ]*+\) \(at [^()]++\)",  # a stack trace
)
_HAS_NO_EFFECT = re.compile("|".join(_NO_EFFECT))

# One step into an item: `.pose`, `->pose()`, `["Cube"]`, or the `[0]` of `[0].x`.
_MEMBER = rf"""(?:\.|->){_NAME}(?:\(\))?|\[(?:"[^"\n]*+"|'[^'\n]*+')\]|\[\d++\](?=\.)"""
# A value after a target such as `const q =`, `var q: Quaternion =` or `double R[3][3] =`.
_ASSIGNMENT = re.compile(
    rf"(?:@?(?P<type>{_TYPE})(?:[&*]|\[\])? ){{0,4}}?"
    rf"""(?P<target>(?:\$[\w/]++|get_node\("[\w/]++"\)|{_NAME})(?:{_MEMBER}){{0,12}}+)"""
    r"(?(type)(?:\[\d*+\]){0,2})(?:: (?:[A-Z]\w[\w.]*+|np\.ndarray|float|\[\w++; \d++\])(?= =))?"
    r" *+:?=(?!=)\s*+(?P<value>.*)",
    re.DOTALL,
)
# The type is the constructor in `Quaterniond q(…)`, `FRotator r = {…}` and `Quaternion q = new(…)`.
_DECLARATION = re.compile(
    r"(?:(?:const|constexpr|static|inline|private|protected|public|readonly) ){0,4}(?!new |return )"
    rf"(?P<type>{_TYPE}) (?P<target>{_NAME}) ?(?:[({{]|= ?\{{|= ?new ?\()(?P<arguments>.*)[)}}]",
    re.DOTALL,
)

# The members of an item that code may set. Any other member might change the pose in a way that is not known.
_PROPERTY = (
    r"(?i:(?:m_)?(?:local|global|world|relative)?_?"
    r"(?:position|location|translation|origin|rotation(?:_[a-z_]++)?|orientation|quaternion|euler_?angles"
    r"|scale(?:3d)?|matrix(?:_?(?:world|local|basis))?|elements|[qrt]vec|xyzw|rpy|xyz|rot|pos|quat)(?:hint)?)"
)
_AXIS = r"(?i:q?[wxyz]|roll|pitch|yaw)"
_KNOWN_TARGET = re.compile(rf"(?:this\.|self\.)?[^.]++|.*\.(?:{_PROPERTY}|{_AXIS}|order|name|\w*frame_id)")
# The item whose pose is set: `mesh` in `mesh.position.x` and in `mesh.setRotation`.
_OWNER = re.compile(rf"^(?:this\.|self\.)?(.+?)\.(?:{_PROPERTY}(?:\.|$)|[sS]et[A-Z_]\w*+$)")
# A method that sets one member of an item, as `t.setOrigin` does, or else the whole item, as `q.setRPY` does.
_SETTER = re.compile(
    r"(?P<member>(?:\w++\.){1,12}[sS]et\w*?(?i:(?:origin|position|location|scale)\w*+|rotation))(?=\()"
    r"|(?P<item>\w++(?:\.\w++){0,11})\.(?:[sS]et|copy|fromArray|make)\w*+(?=\()"
)


def _balanced(depth: int) -> str:
    """What stands between two brackets. The bound on the depth keeps the time linear."""
    nested = rf"|[(\[{{]{_balanced(depth - 1)}[)\]}}]" if depth else ""
    return rf"(?:[^()\[\]{{}}]++{nested})*+"


# Within data: a printed value such as `array([1, 2, 3])`, or an angle such as `pi/2`.
_OPERAND = rf"(?:(?:new )?{_DOTTED}\({_balanced(4)}\)|{CONSTANT}|{DIGITS}(?:pi|π)?)"
_EXPRESSION = re.compile(
    rf"(?P<string>{_STRING})|(?<![\w.]){_OPERAND}(?: ?[*/] ?-?{_OPERAND}){{0,6}}+(?!\w)|(?<![\w.]){_DOTTED}\("
)
# The words of which the name of a printed record is made, as in `CameraPose(position=…)`.
_RECORD = (
    r"(?:Pose|Transform|Rigid3d|Quat(?:ernion)?|Euler|Angles|Rotation|Rotator|Orientation|Point|Vec(?:tor)?"
    r"|Location|Position|Translation|Extrinsics?|Stamped|With|Covariance|Header|Time|Imu|Odometry|Twist"
    r"|Camera|Image|Frame|Node|Object|Robot|World|Local|State|Info|Data|Result|Config|Cfg|Sample|Record"
    r"|Entry|Marker|Tag|Detection|Target|Sensor|Body|Link|Joint|Bone|Keyframe|[34][Ddf]?){1,4}"
)
# A name before a bracket that is a label, and not a call.
_LABELS = (
    r"(?i:[pqrt]|pos|loc|rot|rpy|ypr|pyr|xyz|wxyz|xyzw|[qrt]vec|euler|position|location|translation|rotation"
    r"|orientation|scale|color|rgba?)\((?= ?[-+.\d])",  # rpy(0, 0, 1)
    r"\w++\((?=(?i:(?:in )?(?:deg|rad)\w*+|(?:roll|pitch|yaw|q?[wxyzrp]|[,/ ]){3,12}+|[mc]?m|°)"
    r"\) ?[-:=(\[\d])",  # Angles(deg): 0 0 90
    rf"(?:new )?(?:\w++\.msg\.\w++|(?:(?:unreal|carla|airsim|pycolmap)\.)?{_RECORD}|dict|namespace)"
    rf"\((?=\s*+(?:{_RECORD}\()?\w++ ?[=:])",  # Pose(position=…)
    r"(?:PosixPath|WindowsPath|OrderedDict)\(|datetime\.\w++\(",  # other values in a printed dictionary
    r"bpy\.ops\.\w++\.\w*?add\((?=\s*+\w++ ?=)",
)
_LABEL = re.compile("|".join(_LABELS))
_EMPTY_RECORD = re.compile(rf"(?:new )?(?:[\w.]{{1,40}}\.)?(?:{_RECORD}|Matrix[34])\(\)")

# What may follow an equals sign.
_LITERAL = (
    rf"""[-+]?\.?\d|["'<{CALL_MARK}]|(?i:true|false|none|null|-?nan|-?inf|deg(?:rees)?|rad(?:ians)?)\b"""
    r"|(?:[XYZ]{3}|wxyz|xyzw)\b|(?:array|Vector3\w?|Matrix\w++) \[|[)\]}]|\Z"
    r"|[\w.]++ ?[=:]|(?:new )?[\w.]++ [({]\s*+\w++ ?[=:(]"  # the start of a record
)
# The value of these keys is a name, so it needs no quotes.
_NAMING_KEY = (
    r"(?i:\w{0,20}?(?:frame|name|id|type|label|parent|child|status|state|level|model|topic|file|path))"
)
_OPERATORS = r"\-+*/@^~=?'×·⋅∘⊗÷⁻†′″\\"
_DATA_TOKENS = (
    _STRING,
    r'\w{1,20}://[^\s<>"]*+',  # an address
    r"(?<=: )[~/A-Za-z](?:[^\s(),;=]{0,300}+|[^\n\d(=]{0,300}+)$",  # YAML's text without quotes
    r"^[ \t]*+(?:(?:- ++)++|\* (?=\w[\w ]*+:))",  # a bullet
    r"-{2,}+>?|[*=]{3,}+|\+-[-+]++|[-=]>|</|/>|//|\.\.\.",  # a rule, an arrow or the end of a tag
    r"(?<=[\w\]] )- (?=[^\W\d])|(?<=\d)/(?=\d)|(?<=/s)\^",  # a dash between words, a date, m/s^2
    rf"{_NAMING_KEY} ?= ?[\w/]++(?![.(\[])",  # frame=map
    rf"[-+]?(?:{DIGITS}(?:×\d)?\w*+|(?i:nan|inf)\b)",  # a number, with its unit
    rf"(?:\.{{0,2}}/)?{_NAME}(?:[-./\\@']\w++)*+"  # a word or a path
    r"(?:\[(?:[mc]?m|deg|rad|°)?\]|(?=\[\w++=)|(?![(\[]))",  # with no call or index after it
    rf"=(?=[\s(\[{{]*+(?:{_LITERAL}))",
    r"""[\s,;:|<>()\[\]{}"`°#&$≈→]|(?<=\w)\?(?!\S)""",  # punctuation
    rf"[{DOUBTFUL_SIGNS}](?=[-+]?\.?\d)",  # `fields` refuses these if their number is needed
    rf"{CALL_MARK}(?= *+(?:[,;)\]}}>`\n]|\Z|\w++ ?[=:]))",  # a printed value, with nothing done to it
    rf"[^\w{CALL_MARK}{_OPERATORS}](?![-+]?\.?\d|[(\[{CALL_MARK}])",  # any other sign, away from values
)
_DATA = re.compile(f"(?:{'|'.join(_DATA_TOKENS)})*+", re.MULTILINE)
# The tokens of data can still spell these pieces of code.
_CODE_IN_DATA = re.compile(
    r"[\d.] ?[)\]}]++(?: ?\.[^\W\d]|[THᵀᵗ]\b)"  # a member of a list, as in `[…].T`
    rf"|\w(?:\.|::){_NAME} \((?!\s*+\w++ ?[=:])|\w \((?:{CALL_MARK}|array|Vector3)"  # a call with a space
    r"|^\s*+(?:if|elif|else|for|while|del|lambda|(?:from \S++ )?import)\b(?! ?=)"
    rf"|\bif\b.{{1,200}}\belse\b|\b(?:not|and|or) {CALL_MARK}"
)
_USED_NAME = re.compile(rf"(?<![\w.<])(?!\A\w++ =){_NAME}(?! ?:)")  # any name that is not a key
_INNER_LIST = re.compile(r"[(\[]([^()\[\]{}:=]*+)[)\]]")
_LIST_WORD = re.compile(rf"(?i:true|false|null|none|nan|inf\w*+|deg\w*+|rad\w*+|[xyz]{{3}}|{LENGTH_UNIT})")
# A bracket or the end of a statement. Strings are matched too, so that those inside them are passed over.
_BOUNDARY = re.compile(rf"{_STRING}|[(\[{{)\]}};\n]")


def read(text: str) -> tuple[str, list[PosePart]]:
    """The text as plain data, with `CALL_MARK` in the place of each call, and the parts that those give."""
    reader = _StatementReader()
    data = "".join(reader.read(statement) + end for statement, end in _statements(text))
    reader.require_one_pose()
    return data, reader.parts


def _refusal(
    piece: str, reason: str = "is not data, or a known constructor or setter with plain numbers"
) -> ExactRotateError:
    shown = " ".join(piece.replace(CALL_MARK, "…").split())
    return ExactRotateError(f"{shown[:60]!r} {reason}. Paste runs no code; print the value and paste that")


def _statements(text: str) -> Iterator[tuple[str, str]]:
    """Each statement, and the semicolon or line break that ends it outside all brackets."""
    depth = start = 0
    for boundary in _BOUNDARY.finditer(text):
        if boundary[0] in "([{":
            depth += 1
            if depth > _MAX_DEPTH:
                raise ExactRotateError(f"more than {_MAX_DEPTH} brackets are open; give only the pose")
        elif boundary[0] in ")]}":
            depth = max(depth - 1, 0)
        elif boundary[0] in ";\n" and depth == 0:
            yield text[start : boundary.start()], boundary[0]
            start = boundary.end()
    yield text[start:], ""


class _StatementReader:
    def __init__(self) -> None:
        self.parts: list[PosePart] = []
        self.count = 0  # of the statements that may have an effect
        self.targets: set[str] = set()  # the names that have been set
        self.containers: set[str] = set()  # the names of which a member has been set
        self.owners: set[str] = set()  # the items whose location or rotation has been set

    def read(self, original: str) -> str:
        """The statement as data."""
        statement = original.strip()
        if not statement:
            return original
        if _HAS_NO_EFFECT.fullmatch(statement) or statement in self.targets:
            return ""
        self.count += 1
        declaration = _DECLARATION.fullmatch(statement)
        value = declaration and self.evaluate(f"{declaration['type']}({declaration['arguments']})")
        if declaration and value:
            return f"{self.assign(declaration['target'], value, statement)} = {value}"
        assignment = _ASSIGNMENT.fullmatch(statement)
        if assignment:
            return self.assignment(assignment)
        value = self.evaluate(statement.removeprefix("return "))
        setter = _SETTER.match(statement.replace("->", "."))
        if setter and value == CALL_MARK:
            self.assign_once(setter["member"] or setter["item"], statement)
            self.owners.update(_OWNER.findall(setter[0]))
        if (self.targets or self.parts) and re.fullmatch(rf"- {_DOTTED}", statement):
            raise _refusal(statement, "may be a subtraction")
        return value or self.data(original)

    def assignment(self, assignment: re.Match[str]) -> str:
        statement, target, given = assignment[0], assignment["target"], assignment["value"]
        if _EMPTY_RECORD.fullmatch(given) and "." not in target:
            self.assign_once(target, statement, final=False)
            return ""
        value = self.evaluate(given)
        if value:
            return f"{self.assign(target, value, statement)} = {value}"
        name = re.sub(r"\W", "_", target.rpartition(".")[2])
        value = self.data(f"{name} = {given}", statement).removeprefix(name)
        return statement[: assignment.start("target")] + self.assign(target, value, statement) + value

    def evaluate(self, expression: str) -> str:
        """The expression as data, `CALL_MARK` if it gives parts of the pose, or "" if it is in no table."""
        # Plain numbers stay as they are written, because their digits show how precise they are.
        value = calls.read(expression) if re.search(r"[^\W\d_eEfF]", expression) else None
        if isinstance(value, list):
            self.parts += value
            return CALL_MARK
        return value.as_data() if value else ""

    def assign(self, target: str, value: str, statement: str) -> str:
        """Record that a name is set, and return it as a key."""
        path = target.replace("->", ".").replace("()", "")
        key = re.sub(r"\[[^\]]*+\]|^\$(?:\w++/)*+|^get_node\([^()]*+\)\.", "", path)
        is_known = value == CALL_MARK or _KNOWN_TARGET.fullmatch(key)
        if not is_known or re.fullmatch(CONSTANT, key):
            raise _refusal(statement, "sets a name whose effect is not known")
        self.owners.update(_OWNER.findall(path))
        # Data may repeat an XML attribute, or the x of a location and the x of a quaternion.
        is_component = re.fullmatch(_AXIS, path) and re.match(r"[\s=]*+[-+.\d]", value)
        if not path.endswith(".order"):
            is_string = re.match(r"""[\s=]*+["']""", value)
            self.assign_once(path, statement, final=not is_component and not is_string)
        return key

    def assign_once(self, path: str, statement: str, *, final: bool = True) -> None:
        """Refuse a name that is set already, whole or in part. If `final`, it may not be set again."""
        containers = {path[: dot.start()] for dot in re.finditer(r"\.", path)}  # `a` and `a.b` for `a.b.c`
        if path in self.targets or path in self.containers or containers & self.targets:
            raise _refusal(statement, "changes a value that the text has already set")
        if final:
            self.targets.add(path)
            self.containers |= containers

    def data(self, text: str, statement: str = "") -> str:
        """The text with its printed values made plain, if it is data. A refusal quotes the `statement`."""
        statement = statement or text
        text = _EXPRESSION.sub(self.plain_value, text)
        tokens = _DATA.match(text)
        end = tokens.end() if tokens else 0
        if re.match(rf"[^\w\s{CALL_MARK}+*/@^=-]\.?\d", text[end:]):
            raise ExactRotateError(
                f"{text[end]!r} (U+{ord(text[end]):04X}) before a number may be a lost sign; "
                "write - or remove it"
            )
        if end < len(text):
            line_start = text.rfind("\n", 0, end) + 1
            raise _refusal(text[max(line_start, end - 30) :] if len(statement) > 60 else statement)
        unquoted = re.sub(_STRING, '""', text)
        if _CODE_IN_DATA.search(unquoted):
            raise _refusal(statement)
        if any(name in self.targets or name in self.containers for name in _USED_NAME.findall(unquoted)):
            raise _refusal(statement, "uses a variable")
        for inner in _INNER_LIST.findall(unquoted):
            _require_only_numbers(inner)
        return text

    def plain_value(self, expression: re.Match[str]) -> str:
        """An expression within data, made plain. A call is refused unless it is in the tables or a label."""
        if expression["string"] or not re.search(r"[^\W\d_eE]", expression[0]):
            return expression[0]
        value = self.evaluate(expression[0])
        if value:
            return value
        label = _LABEL.match(expression.string, expression.start())
        if label is None:
            raise _refusal(expression[0])
        name = label[0].removeprefix("new ").removesuffix("(").rpartition(".")[2]
        return f"{name} (" + _EXPRESSION.sub(self.plain_value, expression[0][len(label[0]) :])

    def require_one_pose(self) -> None:
        if len(self.owners) > 1:
            first, second, *_ = sorted(self.owners)
            raise ExactRotateError(
                f"the text sets both {first:.40} and {second:.40}; give one pose at a time"
            )
        rotations = [part for part in self.parts if part.is_rotation]
        if len({part.kind for part in rotations}) < len(rotations):
            raise several(len(rotations))
        relative = [part.key for part in rotations if calls.RELATIVE.search(part.key)]
        if relative and self.count > 1:
            raise _refusal(relative[0], "adds to the rotation that an item has, so it must stand alone")


def _require_only_numbers(inner: str) -> None:
    """Refuse a name in a list of numbers, since it may be a variable that holds one of them."""
    cells = re.findall(r"[^\s,;]++", inner)
    if "," not in inner and cells and cells[0] in ("quat", "eulerAngles"):  # as 3ds Max prints them
        return
    numbers = sum(re.fullmatch(rf"{SIGNED}[fF°]?", cell) is not None for cell in cells)
    words = [cell for cell in cells if re.fullmatch(rf"-?{_DOTTED}|\.\.\.|…", cell)]
    names = [word for word in words if not _LIST_WORD.fullmatch(word)]
    if names and numbers >= (1 if "," in inner else 2):
        raise _refusal(names[0], "stands among the numbers")
