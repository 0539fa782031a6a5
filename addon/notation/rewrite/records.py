"""Formats in which a number's place says what it is, rewritten with names that `readers` knows."""

import re

from ...core.errors import ExactRotateError
from ..tools import COLMAP_LINE, UNREAL_TRANSFORM
from .arithmetic import SIGNED

_NUMBER = re.compile(SIGNED)
_COLMAP = re.compile(COLMAP_LINE)
_UNREAL = re.compile(UNREAL_TRANSFORM)
_UNREAL_PARTS = re.compile(
    r"(\bunreal\.(?:Rotator|Vector)|(?:Rotation|Location)=)"
    rf"\(((?: ?(?i:pitch|yaw|roll|[xyz]) ?= ?{SIGNED},?){{1,2}})\)"
)
_OPENCV = re.compile(
    r'<(\w++) type_id="opencv-matrix">\s*+<rows>\d++</rows>\s*+<cols>\d++</cols>\s*+<dt>\w++</dt>\s*+'
    r"<data>([^<]*+)</data>\s*+</\1>"
)
_SDF = re.compile(r"<pose\b([^<>]*+)>(\s*+[-+.\d][^<]*+)(?:</pose>)?")
_ATTRIBUTE = re.compile(r"""(?<![\w:])([\w:]++)\s*+=\s*+["']([^"']*+)["']""")

_ATTRIBUTE_OF_AN_ITEM = re.compile(
    r"(?<![\w.$])(?P<item>(?:[\w$]++\.){0,6}?)(?P<name>rotation(?:_degrees|_euler)?|position|location)\b"
    r"(?!\.order)(?:(?:\.(?P<axis>[xyz])|\[(?P<index>[012])\])"
    rf" ?= ?(?P<value>{SIGNED}(?:f| rad)?)(?= *+(?:;|$)))?",
    re.MULTILINE,
)

_PUBLISHER = "static_transform_publisher"
_PUBLISHER_ARGUMENTS = re.compile(
    r"""\barg(?:ument)?s\s*+[=:]\s*+(?:"([^"]*+)"|'([^']*+)'|\[((?:[^\[\]]|\[[^\[\]]*+\])*+)\])"""
    rf"""|{_PUBLISHER}["',]*+[ \t]++((?=["']?[-+.\d$\\])(?:\\\n|[^\n\]&;>`])*+)"""
)
# A launch file's substitution or function call, which stands for one argument.
_SUBSTITUTION = re.compile(r"\$?\((?:[^()]|\([^()]*+\))*+\)|(?<=\S) \+ ")
_FLAGS = {"position": ("x", "y", "z"), "xyzw": ("qx", "qy", "qz", "qw"), "rpy_rad": ("roll", "pitch", "yaw")}


def colmap_images(text: str) -> str:
    """The poses in lines of images.txt. The other lines of that file are comments and points."""
    poses = [line[1].replace(",", ".").split() for line in _COLMAP.finditer(text)]
    return "\n".join(_named(qvec=pose[:4], tvec=pose[4:]) for pose in poses)


def named(text: str) -> str:
    if _PUBLISHER in text:
        text = _PUBLISHER_ARGUMENTS.sub(_static_transform, text)
    text = _UNREAL.sub(r"location: [\1]\npyr: [\2]\nscale: [\3]", text)
    text = _with_unset_components(_UNREAL_PARTS.sub(_with_zeros, text))
    return _SDF.sub(_sdf_pose, _OPENCV.sub(r"\n\1: [\2]\n", text))


def _named(**lists: list[str]) -> str:
    return "".join(f"\n{name}: [{', '.join(numbers)}]" for name, numbers in lists.items()) + "\n"


def _with_zeros(match: re.Match[str]) -> str:
    """Unreal leaves out the components that are zero."""
    given = re.findall(r"(\w++) ?=", match[2].lower())
    names = ("x", "y", "z") if len(given[0]) == 1 else ("pitch", "yaw", "roll")
    zeros = "".join(f",{name}=0" for name in names if name not in given)
    return f"{match[1]}({match[2].rstrip(',')}{zeros})"


def _with_unset_components(text: str) -> str:
    """After `mesh.rotation.x = 1`, y and z are still zero, unless the text does more with that rotation."""
    uses: dict[tuple[str, str], list[re.Match[str]]] = {}
    for use in _ATTRIBUTE_OF_AN_ITEM.finditer(text):
        uses.setdefault((use["item"], use["name"]), []).append(use)
    rotated = {item for item, name in uses if name.startswith("rotation")}
    # A `transform.rotation` is a quaternion, in ROS as in Unity.
    items = {item for item in rotated if not item.endswith("transform.")}
    unset = {
        (item, name): {*"xyz"} - {*map(_axis, found)}
        for (item, name), found in uses.items()
        if item in items and all(use["value"] for use in found)
    }

    def completed(use: re.Match[str]) -> str:
        key = use["item"], use["name"]
        if key not in unset:
            return use[0]
        zeros = [(axis, "0") for axis in sorted(unset[key])] if use.start() == uses[key][-1].start() else []
        return "; ".join(
            f"{''.join(key)}.{axis} = {value}" for axis, value in [(_axis(use), use["value"]), *zeros]
        )

    return _ATTRIBUTE_OF_AN_ITEM.sub(completed, text)


def _axis(use: re.Match[str]) -> str:
    return use["axis"] or "xyz"[int(use["index"])]


def _sdf_pose(match: re.Match[str]) -> str:
    attributes = dict(_ATTRIBUTE.findall(match[1]))
    form, degrees = attributes.pop("rotation_format", "euler_rpy"), attributes.pop("degrees", "false")
    if unknown := attributes.keys() - {"relative_to", "frame"}:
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
    given = re.sub(rf"\bstr\(({SIGNED})(?: rad)?\)", r"\1", match[match.lastindex or 0])
    given = _SUBSTITUTION.sub("…", given.partition("--ros-args")[0])
    words = re.findall(r"[^\s,\\=]++", re.sub(r"""["']| rad\b""", "", given))
    if any(word.removeprefix("--") in names for word in words if word[0] == "-" for names in _FLAGS.values()):
        return _by_flags(words)
    if sum(_NUMBER.fullmatch(word) is not None for word in words) < 3:
        return match[0]  # the arguments of another node
    # After the two frames, ROS 1 has the period.
    shape = re.fullmatch("(n{6,7})ffn?", "".join("n" if _NUMBER.fullmatch(word) else "f" for word in words))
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
        if not _NUMBER.fullmatch(value):
            raise ExactRotateError(f"{flag} needs a plain number, not {value!r:.40}; write its value")
        values[name] = value
    lists = {
        key: [values.get(name, "1" if name == "qw" else "0") for name in names]
        for key, names in _FLAGS.items()
        if values.keys() & names
    }
    if {"xyzw", "rpy_rad"} <= lists.keys():
        raise ExactRotateError(f"{_PUBLISHER} takes a quaternion or angles, not both; remove one of them")
    return _named(**lists if lists.keys() != {"position"} else lists | {"rpy_rad": ["0", "0", "0"]})
