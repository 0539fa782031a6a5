"""The many ways in which code spells the same numbers and names, rewritten to the one that `scanner` reads.

As in `normalize`, the repeats of each pattern are possessive or bounded, so that the time stays linear.
"""

import re
from collections.abc import Callable
from itertools import permutations

from .arithmetic import SIGNED, START
from .normalize import ANY_NUMBER


def _hamilton(match: re.Match[str]) -> str:
    """0.1i + 0.2j + 0.3k + 0.9, or with the real part first."""
    terms = re.findall(rf"((?:[-+] *+){{0,2}})({ANY_NUMBER}) ?([ijk]?)", match[0])
    names = {"": "w", "i": "x", "j": "y", "k": "z"}
    return " ".join(f"q{names[unit]}={'-' * (signs.count('-') % 2)}{size}" for signs, size, unit in terms)


_PLUS = r" *+[-+] *+[-+]?"
_IJK = rf"{ANY_NUMBER} ?i{_PLUS}{ANY_NUMBER} ?j{_PLUS}{ANY_NUMBER} ?k\b"
_AND = r"""(?:["']?[, \t;]++["']?|-)"""
_POINTS = r"(?:v|vec|vector|pts?|points?|verts|vertices)\d?"
_TRIPLE = r"(\([^()]*+\))"
_INSIDE = r"(?:[^()]|\([^()]*+\))"  # a character of a call's arguments, or a whole bracket among them
_GODOT_ORDERS = ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX")

# Unity writes these in lower case. Godot writes them in capitals, and its forward is the other way.
_VECTORS = {"right": "1, 0, 0", "left": "-1, 0, 0", "up": "0, 1, 0", "down": "0, -1, 0", "zero": "0, 0, 0"}
_VECTORS |= {name.upper(): numbers for name, numbers in _VECTORS.items()}
_VECTORS |= {"forward": "0, 0, 1", "back": "0, 0, -1", "FORWARD": "0, 0, -1", "BACK": "0, 0, 1"}

_VECTORS |= {"UnitX()": "1, 0, 0", "UnitY()": "0, 1, 0", "UnitZ()": "0, 0, 1", "Zero()": "0, 0, 0"}  # Eigen
_VECTORS |= {"ForwardVector": "1, 0, 0", "RightVector": "0, 1, 0", "UpVector": "0, 0, 1"}  # Unreal
_VECTORS |= {"ZeroVector": "0, 0, 0"}


def _named_vector(match: re.Match[str]) -> str:
    numbers = _VECTORS[match["name"]]
    return f"Vector3({numbers.replace('1', '-1').replace('--', '') if match['minus'] else numbers})"


_Spellings = tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...]
_CODE: _Spellings = (
    # Around single numbers
    (r"\bOut ?\[\d++\]:", ""),
    (r"\b(?:(?:np|numpy)\.)?float(?:16|32|64)?\(([^(),]*+)\)", r"\1"),
    (r"(?<=[\[,;\t])\s?(?:null|None|NA|#?[Nn]/[Aa])(?=\s?[\],;\t])", " nan"),  # JSON's NaN, and a sheet's
    (r"(?i)\bnan\(ind\)|\b1\.#(?:q?nan|ind|inf)0*+|(?<!\w)\.(?:nan|inf)\b", "nan"),
    (
        r"(?P<minus>(?<![\w)\]])-)?\b(?:Eigen::)?(?:Vector3\.|Vector3[df]::|FVector::)"
        rf"(?P<name>{'|'.join(map(re.escape, _VECTORS))})(?!\w)",
        _named_vector,
    ),
    (
        r"(?:\b(?:Float32|Float64)?Array|(?<![\w)]))\(\d{1,2}\) (?=\[)|: ?\[f(?:32|64); ?\d++\]|(?<=\bvec)!",
        "",
    ),  # a list's type
    # Markdown, LaTeX and a log's rules
    (
        r"\\begin\{[bp]matrix\}((?:[^\\]|\\\\)*+)\\end\{[bp]matrix\}",
        lambda matrix: "[" + matrix[1].replace("&", ",").replace("\\\\", ";") + "]",
    ),
    (r"(?<![\w)\]*])\*\*([A-Za-z][^*\n]{0,60}+)\*\*", r"\1"),
    (r"\A\s*+\* |\*{3,}+", " "),
    # An expression that goes on in the next line
    (
        r"(?<=[\w)\]] [*@])(?<!import \*)[ \t]*+\n"
        r"|(?<=[)\]])[ \t]*+\n[ \t]*+(?=\.[A-Za-z]|[*@][^:=\n]*+(?![:=]))",
        " ",
    ),
    # C++ and Java
    (r"\b(Quaternion|AngleAxis)<(d|f)(?:ouble|loat)>", r"\1\2"),
    (r"\b(?:cv::)?Mat_<\w++> ?\((?:3, ?1|1, ?3)\) ?<<([^()]*+)", r"array([\1])"),
    (r"\b(?:cv::)?Mat_<\w++> ?\(\d, ?\d\) ?<<([^()]*+)", r"Matrix((\1))"),
    (r"(?<=\w)(?<!pi)<[\w:, *]{1,60}+>(?=\()", ""),
    (r"(?:\bnew (?:\w++\.){0,2}Quaternion|\bOVR::Quat)[df]\(", "new Quaternion("),  # not Eigen's order
    (r"\bQuaternion[df]?\(\)\.set\(", "Quaternion("),
    (r"\.([wxyz])\(\)", r".\1"),
    (r"\b(FQuat|FRotator|FVector|FTransform)[34][df]\b", r"\1"),
    (rf"\b(FVector|glm::vec3)\(({SIGNED})f?\)", r"\1(\2, \2, \2)"),
    (r"(\bva[lr] \w++(?:: \w++)? = |\bjoml\.)Quaternion[df]\(", r"\1Quaternion("),
    (r"\.transpose\(\)(?= ?<<)", ""),  # It prints a vector on one line.
    (r"\.coeffs\(\) ?(?:<<|=)", ".xyzw ="),
    (
        rf"<<((?:\s*+{SIGNED}f?\s*+,){{8}}(?:(?:\s*+{SIGNED}f?\s*+,){{7}})?\s*+{SIGNED}f?)\s*+;",
        r"= Matrix((\1));",
    ),
    # What only gives the same rotation in another form, and whose arguments say nothing about the numbers
    (r"""\.(?:as_(?:euler|quat|rotvec|matrix)|to_euler|eulerAngles)\([\w'", =]*+\)""", ".to_array()"),
    (r"\b(q\w*+) ?/=? ?(?:np\.linalg\.)?norm\(\1\)", r"\1"),
    # Points that a variable rotates are no second rotation.
    (rf"(?<== )(?:[A-Za-z_]\w*+ [@*] ({_POINTS})|({_POINTS}) @ \w++\.T)(?= *+(?:[;\n]|$))", r"\1\2"),
    # The parts of a 4x4 array
    (r"(?<=\w)\[0?:3, ?0?:3\](?= ?=[^=])", ""),
    (r"(?<![\w.])\w++\[0?:3, ?(?:3|-1)\](?= ?=[^=])", "translation"),
    # Tools' own wrappings
    (r"\b(?:np|numpy)\.mat\(", "np.array("),
    (r"\bnew (?:THREE\.)?Matrix4\(\)\.(?=makeRotation[XYZ]\()", ""),
    (
        rf"(\bbpy\.ops\.[\w.]{{1,60}}?_add\({_INSIDE}{{0,500}}?\brotation ?= ?)(\({_INSIDE}*+\))",
        r"\1Euler(\2)",  # A new object's order is XYZ.
    ),
    (r"\bUKismetMathLibrary::MakeRotator\(", "Rotator("),
    (r"\.from_dcm\(", ".from_matrix("),
    (r"\bglm::normalize\((glm::vec3\([^()]*+\))\)", r"\1.normalized()"),
    (rf"\b(?:(?:np|numpy|[Qq]t)\.q|(?:pyquaternion\.|Ogre::|Q)Q)uaternion\((?= ?{SIGNED}f?,)", "wxyz("),
    (r"\.(rotation|quaternion|position|scale)\.fromArray\(", r".\1.set("),
    (r"\bset_(rotation_degrees)\(", r"\1.set("),
    (r"\bquaternion\.Euler\(", "Euler_radians("),  # Unity.Mathematics, unlike `Quaternion.Euler`
    (rf"\[X: ?{_TRIPLE}, ?Y: ?{_TRIPLE}, ?Z: ?{_TRIPLE}(?:, ?O: ?{_TRIPLE})?\]", r"Basis(\1 \2 \3 \4)"),
    (r"\brotation_order ?= ?([0-5])\b", lambda match: f"order '{_GODOT_ORDERS[int(match[1])]}'"),
    (r"!!opencv-matrix\s++rows: \d++\s++cols: \d++\s++dt: \w++\s++data:", ""),
    (r"<Struct '(\w++)' \(0x\w++\)", r"\1"),
)
# A call that rotates an item from where it is gives a rotation only if it is the whole text.
_OWNER, _ARGUMENT = r"(?:[\w$]++\.){0,6}", r"(?:[^(),]|\([^()]*+\))++"
_THREE_ARGUMENTS = rf"{_ARGUMENT},{_ARGUMENT},(?! ?Space){_ARGUMENT}"
_SPACE = r"(?:, ?Space\.(?:Self|World))?"
_ALONE: _Spellings = tuple(
    (rf"\A\s*+{call}[;\s]*+\Z", replacement)
    for call, replacement in (
        (rf"{_OWNER}[\w$]++\.rotate([XYZ]\({_ARGUMENT}\))", r"makeRotation\1"),
        *(
            (rf"{_OWNER}rotate_{axis}\(({_ARGUMENT})\)", rf"Basis(Vector3({_VECTORS[name]}), \1)")
            for axis, name in zip("xyz", ("RIGHT", "UP", "BACK"), strict=True)
        ),
        (
            rf"{_OWNER}transform\.Rotate\(({_THREE_ARGUMENTS}|{_ARGUMENT}){_SPACE}\)",
            r"Quaternion.Euler(\1)",
        ),
        (
            rf"{_OWNER}transform\.Rotate\(({_ARGUMENT}),({_ARGUMENT}){_SPACE}\)",
            r"Quaternion.AngleAxis(\2, \1)",
        ),
    )
)
_SIGN_OF_CPP = re.compile(r"::|\bEigen\b|\bAngleAxis|\bauto |\bQuaternionf \w++(?! ?= ?new)")
_NAMES: _Spellings = (
    (rf"{START}-?(?:{ANY_NUMBER}{_PLUS}{_IJK}|{_IJK}{_PLUS}{ANY_NUMBER})", _hamilton),
    (rf"\bP=({SIGNED})[ ,]*+Y=({SIGNED})[ ,]*+R=", r"Pitch=\1 Yaw=\2 Roll="),
    (r"\bpropertyPath: ([\w.]++)\s++value:", r"\1 ="),  # an override in a Unity prefab
    (rf"<(?i:(q?[wxyz]|roll|pitch|yaw))>\s*+({SIGNED})\s*+</\1>", r" \1=\2 "),
    (r"(?<!\S)--(?=[a-z])", ""),  # a command's option
    (r"(?<!\S)(?:/[A-Za-z_]\w*+){2,}+", lambda topic: topic[0].replace("/", " ")),
    (rf"(?i)\bq?w{_AND}q?x{_AND}q?y{_AND}q?z\b", "wxyz"),
    (rf"(?i)\bq?x{_AND}q?y{_AND}q?z{_AND}q?w\b(?! *+[=:] *+[-+.\d]++ *+$)", "xyzw"),
    (r"(?i)(?<=\w)(?=\((?:(?:deg|rad)(?:rees|ians)?|[mc]m)\) *+[:=])", " "),  # a label's unit is no call
    *(
        (r"(?i)(?<![a-z])" + r"[-_, \t;/]*+".join(names) + r"(?![a-z])", "".join(name[0] for name in names))
        for names in permutations(("roll", "pitch", "yaw"))
    ),
)


def plain_code(text: str) -> str:
    """Code without what a language adds around numbers and calls."""
    if not _SIGN_OF_CPP.search(text):  # Kotlin calls JOML's, which has w last, as C++ calls Eigen's.
        text = text.replace("Quaternionf(", "Quaternion(")
    return _rewritten(text, (*_ALONE, *_CODE))


def plain_names(text: str) -> str:
    """The names of components in one spelling."""
    return _rewritten(text, _NAMES)


def _rewritten(text: str, spellings: _Spellings) -> str:
    for pattern, replacement in spellings:
        text = re.sub(pattern, replacement, text)
    return text
