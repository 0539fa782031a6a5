"""The names that `accounting` knows to be harmless, and those that it knows to matter."""

import re

from ..rewrite.normalize import TAKEN

MAX_NAME_PARTS = 8


def spaced(name: str) -> str:
    """`Eigen::Quaterniond` as "eigen quaterniond", which is how the patterns for functions have it."""
    return " ".join(re.split(r"\.|::|->", name[-80:].lower().replace("_", ""))).strip()


def _function(*names: str) -> re.Pattern[str]:
    return re.compile(rf"(?:^| )(?:{'|'.join(names)})$")


_SIZE = r"(?:[2-4](?:x[34])?)?[dfhr]?"
_PREFIX = r"(?:[a-z]{0,2}|scn|simd|unit|make|create|stamped)"
_ROTATION_TYPE = rf"{_PREFIX}(?:quat(?:ernion)?|rotator|basis|mat(?:rix)?){_SIZE}|euler(?:radians)?"
_NOUN = (
    r"(?:rotation|orientation|quat(?:ernion)?|euler(?:angles)?|matrix|basis|transform|pose|position|location"
    r"|translation|origin|scale(?:3d)?)"
)
_FORM = rf"(?:quat(?:ernion)?|(?:rotation)?mat(?:rix)?{_SIZE}|euler(?:angles)?|rotator|rotm|tform|dcm)"

# Harmless functions that get the pose

ROTATION_TYPE = _function(_ROTATION_TYPE)
# Types, and the constructors that `readers` has a rule for. They give back what they get.
HOLDS = _function(
    _ROTATION_TYPE,
    rf"{_PREFIX}(?:vec(?:tor)?|point|transform|pose|rigid|isometry|affine|se|so){_SIZE}(?:stamped)?",
    r"(?:as|float\d+)?array|(?:as|float|double)?tensor|fromnumpy|list|tuple|(?:ordered)?dict|float\d*|double\d?",
    r"(?:simple)?namespace|new|from(?:xyzw|wxyz|values|components)|frotationmatrix|matrix4x4 rotate",
    r"trs|compose|locrotscale|rigidtransform[df]?",
    rf"(?:local|world|global|relative)?{_NOUN}(?:degrees)?",
    r"[pqrt]|pos|loc|rot|rpy|ypr|pyr|xyz|wxyz|xyzw|[qrt]vec|rotvec|rodrigues",
    r"quaternion angleaxis|(?:basis|quaternion) fromeuler|(?:frotator|fquat) makefromeuler",
)
# The same rotation in another form.
CONVERTS = _function(
    rf"(?:as|to|get)(?:{_FORM}|rotvec|axisangle|rpy|[34]x[34]|list|array|tuple|string|msg|type)",
    rf"(?:get)?(?:{_FORM}|eul|axang|r|q|rot)(?:2|to|from)(?:eul|{_FORM}|r|q|rot)"
    r"(?<!fromeuler)(?<!eul2quat)(?<!eul2rotm)",
    rf"{_FORM}(?:cast)?|frommatrix|frommsg|convert|quaternionmatrix|quaterniontftomsg",
    r"(?:get|ortho)?normali[sz]ed?|decompose|copy|clone|freeze|cast|eval|reshape|coeffs|numpy|cpu|cuda|to|float|double",
)
# They store it in the variable that they are called on.
STORES = _function(
    r"set|copy|fromarray|(?:setrotation|makerotation|set)from(?:axisangle|euler|quaternion|\w*matrix)"
)
# They print it, send it, or give it to an item in a scene.
USES = _function(
    rf"(?:k2)?(?:set|add|move|apply|reset(?=base))\w*{_NOUN}\d?",
    r"set(?:value|attr|attribute|editorproperty)|append|push(?:back)?|emplaceback|add|addaction|\w+add|addobject",
    r"instantiate|spawn\w*|create(?:object|entity|actor)|node|launchdescription|loadurdf",
    r"place(?:object|item|at)?|teleport(?:to)?|do(?:local)?rotatequaternion|use(?:state|ref)",
    r"gl(?:rotate|translate|scale|loadmatrix|multmatrix)[fd]|projectpoints|drawframeaxes|norm|det",
    r"p?print\w*|\w*log(?:info)?|info|debug|disp|write\w*|str|repr|format|dumps?|save\w*|send\w*|publish\w*",
    r"if|for|while|return|assert\w*(?: \w+)?|expect\w*",
)
# Methods that only ask the pose something.
ASKS = _function(
    r"(?:get|is)\w*|[wxyz]|norm|length2?|magnitude|determinant|apply|tolist|translation|linear|vec"
)
HARMLESS_ARGUMENT = re.compile(r"""dtype|["']?(?:\w*_)?[XYZxyz]{3}["']?|(?:deg|rad)(?:rees|ians)?""")

# What matters wherever it stands

_INVERSE = r"inv|inver[st]\w*|transpose\w*|conj(?:ugate\w*)?|negate\w*|adjoint"
INVERTS = re.compile(
    r"(?:^| )p?inv\w{0,6}(?<!invoke)(?<!invalid)$|(?:inver[st]|transpos|conjugat|negate)\w*$"
)
INVERTS_AS_ATTRIBUTE = re.compile(rf"m?[THI]|(?i:{_INVERSE})")
ROTATES = re.compile(
    r"(?:^| )(?!get|is|on|find|load|read|lookup)\w*"
    r"(?:rotat|orient|euler|eul2|quat|rpy|angleaxis|axisangle|look\w*at|slerp|multiply|mirror|flip|applymatrix)\w*$"
    r"|(?:^| )(?:t?rot[xyz]|roll|pitch|yaw|turn|spin|from(?:mrp|rotvec|matrix|davenport))$"
)
MOVES = _function(r"(?<!geometry )\w*translate\w*", r"(?:k2)?add\w*offset", r"move(?:and\w+|local[xyz])")
OVERWRITES = _function(r"(?:rotation|quaternion) copy")
_ASIDE = r"""(?<![\w!/-])"""
_OFF = r"""(?!["']?\s*+[:=]\s*+(?:false|no|off|none|0)\b)"""
# The words, the kind of rotation that they bear on if not all, and the rest of the refusal.
CHANGES_MEANING = tuple(
    (re.compile(pattern, re.IGNORECASE), kind, advice)
    for pattern, kind, advice in (
        (
            rf"{_ASIDE}(?:inver(?:se|ted|t)|transposed?|conjugated?|negated|mirrored|flipped|passive)\b{_OFF}"
            rf"(?! *+= *+[\w\[({TAKEN}])"
            r"""|\b(?:is_?|use_?)?(?:inv|transpos|conjugat|negat|mirror|flip)\w{0,20}+(?=["']?\s*+[:=]\s*+(?:true|yes|1)\b)""",
            "",
            "and Paste computes nothing; give the result, or remove the word and switch on Invert",
        ),
        (rf"(\bminus|\bneg(?:ative)?|â[ˆ€]\S?)\s?{TAKEN}", "", "which may be a sign; write a plain -"),
        (rf"(?<!\w)(_\d*+|e){TAKEN}", "", "which may be a part of a number; write plain numbers"),
        (r"\^\{?(?:T|-1)\b", "", "and Paste computes nothing; give the result under a plain name"),
        (r"\btransform\.(?:forward|up|right)(?= ?=[^=])", "", "which sets another rotation; give one"),
        (r"\b(?-i:NED|FRD)\b", "", "whose Z points down; remove the word to take the numbers as they stand"),
        (
            r"(?<!counter-)(?<!anti-)(?<!counter )\bclockwise\b|\bJPL\b",
            "",
            "and that convention is not known",
        ),
        (
            rf"(?:{TAKEN}[)\]]? ?|[(\[]|\bin |units?\W{{1,4}}|_(?!grad))"
            rf"(mrad|milliradians?|gon|grad(?:ian)?s?|turns|rev(?:olution)?s?|arc(?:sec|min)\w*+|[uµμn]m|yards?)\b"
            rf"|{TAKEN}[)\]]? ?(in|turn)\b(?! *+[\w=])",
            "",
            "and that unit is not known; give degrees or radians, and metres",
        ),
        (r"\b(?!sxyz)[rs][xyz]{3}\b|\b[1-3]-[1-3]-[1-3]\b", "angles", "so give the angles as steps"),
        (r"(?<![a-z])(?:mrp|gibbs|hpr|opk)(?![a-z])", "angles", "and such numbers cannot be read"),
        (r"\b(?!x[, ]++y)[xyz](?:[, ]++[xyz]){2}\b", "angles", "so write each name before its number"),
        (r"""\border ?= ?["']F["']""", "matrix", "so it may be listed by columns; give its rows"),
    )
)

# The keys of numbers that are left over

A_ROTATION = re.compile(r"rotat|\brot|rot\d*$|quat|euler|orient|rpy|ypr|\b[qr]\d")
ONE_ANGLE = re.compile(
    r"(?:rotation|rotate|\brot|euler|angles|quaternion|yaw)[xyz]?(?:deg|rad)?(?:rees|ians)?$"
)
PART_OF_ANGLES = re.compile(
    r"angle|theta|omega|phi|psi|kappa|heading|azimuth|bank|tilt|\w*(?:rotat\w*|euler)(?:order|mode)|order"
)

# What robot controllers and browsers call their three angles.
OTHER_ANGLES = ({"a", "b", "c"}, {"alpha", "beta", "gamma"})

# The shapes of code

DEFINES = ("def", "void", "function", "func", "fn")
CODE_NAME = re.compile(r"\w(?:\.|::|->)\w|^\.")  # a call even if a space stands before its bracket
CLASS = re.compile(r"(?<!\w)[A-Z]\w*+$")
AXIS = re.compile(r"(?i:[wxyz]|roll|pitch|yaw)")
PART_OF_POSE = re.compile(rf"(?i:[wxyz]|roll|pitch|yaw|angle|axis|order|elements|{_NOUN})")
INDEXED = re.compile(r"(?<![\w.])([\w.]++)(?:\[([^\[\]]++)\]|\((\d)\))")  # The second is MATLAB's.
W_FROM_FIRST = re.compile(r"(?:\b[qQ]?|_)w ?= ?([\w.]++)(?:\[0\]|\(1\))")
# An attribute of an item that is given a part of the pose.
ATTRIBUTE_SET = re.compile(
    r"(?<![\w.])(?:this\.|self\.)?(?P<item>(?:\w++\.){1,6}?)(?:local)?"
    r"(?:(?P<place>position|location)|rotation\w*+|quaternion|orientation|eulerAngles)"
    rf"(?:\.set\(|(?:\.[xyz])? ?=)[^;\n]{{0,60}}?{TAKEN}",
    re.IGNORECASE,
)
AFTER_A_LABEL = re.compile(rf" *+[:=\[{TAKEN}]")
CAPTION = re.compile(r"\((?i:(?:in )?(?:deg|rad)\w*+|[wxyzrp, ]{3,12})\)")
