"""What a header's names say about its columns.

A name is cut into words, a component and a unit: `pose.orientation.x`, `p_RS_R_x [m]`, `q[0]`, `Roll (deg)`.
Columns with the same words form a group, and the words and components show what the group is.
"""

import re
import unicodedata
from collections.abc import Set
from dataclasses import dataclass, field
from typing import Literal


def _spellings(**units: str) -> dict[str, str]:
    return {spelling: unit for unit, spellings in units.items() for spelling in [unit, *spellings.split()]}


ANGLE_UNITS = _spellings(
    deg="degs degree degrees", rad="rads radian radians", mrad="milliradians", cdeg="centidegrees", gon="gons"
)
TIME_UNITS = _spellings(
    s="sec secs second seconds",
    ms="msec msecs millis millisec millisecond milliseconds",
    us="μs usec usecs micros microsec microsecond microseconds",
    ns="nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds",
    min="mins minute minutes",
    h="hr hour hours",
)
LENGTH_UNITS = _spellings(
    m="meter meters metre metres",
    cm="centimeter centimeters centimetre centimetres",
    mm="millimeter millimeters millimetre millimetres",
    km="kilometer kilometers kilometre kilometres",
    ft="foot feet",
    yd="yard yards",
    um="μm micron microns",
    inch="in inches",
)
_UNITS = ANGLE_UNITS | TIME_UNITS | LENGTH_UNITS

_QUATERNION = {"q", "quat", "quaternion"}
_ROTATION_VECTOR = {"rvec", "rotvec"}
_ROTATION = {"r", "rot", "rotate", "rotation", "euler", "angle", "angles", "ori", "orientation", "attitude"}
_LOCATION = {"p", "t", "pos", "position", "loc", "location", "trans", "translate", "translation", "tvec"}
_KINDS = _QUATERNION | _ROTATION_VECTOR | _ROTATION | _LOCATION
# Words for what has an x, y and z, or a roll, pitch and yaw, but is no pose.
_NO_POSE = re.compile(
    r"v|vel\w*|speed|rate|twist|linear|angular|acc|accel\w*|gyr\w*|mag|magnet\w*|grav\w*|force|torque|bias|scale"
    r"|delta|reset|cov|covariance|var|variance|std|stddev|sigma|err|error|accuracy|per"
)
_TIME = {"t", "time", "times", "timestamp", "timestamps", "stamp", "ts", "elapsed", "datetime", "epoch"}
_CLOCK = re.compile(r"(?:sim|wall|ros|unix|gps|utc|sys|system|log)time(?:stamp)?")
_NO_TIME = {"exposure", "zone", "offset", "dt", "duration", "interval", "period", "latency"}
_FRAME, _COUNTER = {"frame", "frames", "keyframe"}, {"number", "num", "no", "nr", "index", "idx"}
_CHILD_FRAME = ("child", "frame", "id")
_IMAGE = {"image", "img", "file", "filename", "filepath", "path", "photo"}
_LABEL = {"name", "label", "id", "object", "body", "rigid", "tracker", "device", "bone", "joint", "marker"}
_LABEL |= {"tag", "vehicle", "robot", "agent", "camera", "sensor", "subject", "segment", "track"}
_GEOGRAPHIC = {"lat", "latitude", "lon", "lng", "longitude", "east", "easting", "north", "northing"}
_AIRCRAFT_AXES = {"roll": "x", "bank": "x", "pitch": "y", "yaw": "z", "heading": "z"}
_BRACKETED_WORD = re.compile(r"[(\[][^\W\d_]{2,}+[)\]]$")
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])")
_PER_SECOND = re.compile(r"(?<=[a-z])/s\b|\bs\^?-[12]")
# One word of a kind and an axis, in either order: qx, xpos.
_KIND_AND_AXIS = re.compile(r"(?<![a-z])(?:({0})([wxyz])|([wxyz])({0}))(?![a-z])".format("|".join(_KINDS)))

Kind = Literal["quaternion", "matrix", "roll pitch yaw", "angles", "rotation vector", "location", "vector"]


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    words: tuple[str, ...]
    unit: str | None

    @classmethod
    def parse(cls, index: int, name: str) -> "Column":
        spaced = unicodedata.normalize("NFKC", re.sub("[°º˚]", " deg ", name[:200]))
        spaced = _CAMEL_CASE.sub(" ", spaced).lower()
        spaced = _PER_SECOND.sub(" per ", spaced)
        spaced = _KIND_AND_AXIS.sub(r"\1\4 \2\3", spaced)
        words = re.findall(r"[^\W\d_]+|\d+", spaced)
        # A short word is a unit only at the end. The S in q_RS_S_x is a frame, and not seconds.
        units = [word for word in words[:-1] if word in _UNITS and len(word) > 2] + words[-1:]
        unit = next((word for word in reversed(units) if word in _UNITS), None)
        if unit is not None:
            del words[len(words) - 1 - words[::-1].index(unit)]
            words = words[:-1] if words[-1:] == ["in"] else words
        return cls(index, name, tuple(words), unit and _UNITS[unit])

    @property
    def has_unknown_unit(self) -> bool:
        """Whether its name ends in a word in brackets that is no unit of ours, as in `Time (ticks)`."""
        return self.unit is None and bool(_BRACKETED_WORD.search(self.name[:200]))

    def is_made_of(self, words: Set[str], further: Set[str] = frozenset()) -> bool:
        """Whether its name has one of `words`, and nothing else but `further` ones."""
        return not words.isdisjoint(self.words) and set(self.words) <= words | further


@dataclass
class Group:
    """Columns that belong together, by their component: a letter, or the digits of an index."""

    words: tuple[str, ...]
    aircraft: bool
    parts: dict[str, Column] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return ", ".join(column.name for column in self.parts.values())

    @property
    def owner(self) -> tuple[str, ...]:
        """The words that a rotation shares with its location: `head` in `head_qx` and `head_pos_x`."""
        return tuple(word for word in self.words if word not in _KINDS)

    @property
    def kind(self) -> Kind | None:
        parts, words = "".join(sorted(self.parts)), set(self.words)
        if self.aircraft:
            return "roll pitch yaw"
        if parts == "wxyz" or (parts in ("0123", "1234") and words & (_QUATERNION | _ROTATION)):
            return "quaternion"
        if self.entries(3, 3):
            return "matrix"
        if parts not in ("xyz", "xy", "xz", "yz", "012", "123") or words & _QUATERNION:
            return None
        units, lettered = {column.unit for column in self.parts.values()}, parts.isalpha()
        if words & _ROTATION_VECTOR and len(parts) == 3:
            return "rotation vector"
        if (words & _LOCATION or units <= set(LENGTH_UNITS)) and not units & set(ANGLE_UNITS):
            return "location" if lettered or words & _LOCATION else None
        if words & _ROTATION or units & set(ANGLE_UNITS):
            return "angles" if parts == "xyz" else None
        if not lettered:
            return None
        return "vector" if words else "location"

    def in_order(self) -> list[Column]:
        """Its columns in the order w, x, y, z, or by index."""
        return [self.parts[part] for part in sorted(self.parts)]

    def entries(self, rows: int, columns: int) -> list[Column]:
        """The top left of a matrix with entries named by row and column, or nothing if one is missing."""
        base = 0 if "00" in self.parts else 1
        names = [f"{base + row}{base + column}" for row in range(rows) for column in range(columns)]
        is_matrix = len(self.parts) <= 16 and set(names) <= set(self.parts)
        return [self.parts[name] for name in names] if is_matrix else []


class Columns:
    def __init__(self, names: list[str]) -> None:
        self.all = [Column.parse(index, name) for index, name in enumerate(_with_headings(names))]
        self._of_poses = [it for it in self.all if not any(map(_NO_POSE.fullmatch, it.words))]
        self.groups = _groups(self._of_poses)
        self.frame = next((it for it in self.all if it.is_made_of(_FRAME, _COUNTER)), None)
        self.image = next((it for it in self.all if it.is_made_of(_IMAGE, {"name"})), None)
        # These may say whose pose a row is.
        self.labels = [it for it in self.all if it.is_made_of(_LABEL) or it.words[-3:] == _CHILD_FRAME]
        self.geographic = [it.name for it in self._of_poses if _GEOGRAPHIC.intersection(it.words)]

    def of_kind(self, *kinds: Kind) -> list[Group]:
        return [group for group in self.groups if group.kind in kinds]

    @property
    def rotations(self) -> list[Group]:
        """Angles beside a quaternion or a matrix are left out, since angles are more ambiguous."""
        exact = self.of_kind("quaternion") or self.of_kind("matrix")
        angles = self.of_kind("roll pitch yaw", "angles", "rotation vector")
        # A lone yaw is a rotation on a plane, unless the file has a whole one.
        return exact or [group for group in angles if len(group.parts) == 3] or angles

    def named(self, *words: str) -> Column | None:
        return next((column for column in self.all if column.words == words), None)

    @property
    def times(self) -> list[Column]:
        """The best first: a message's own stamp comes before the time at which it was recorded."""
        grouped = {column for group in self.groups if group.kind for column in group.parts.values()}
        found = [column for column in self._of_poses if _is_time(column) and column not in grouped]
        return sorted(found, key=lambda it: ("header" not in it.words, not set(it.words) <= _TIME))

    def fraction_of(self, seconds: Column) -> Column | None:
        """The column that may hold the rest of a stamp that is split in two, as `secs` and `nsecs`."""
        neighbours = self.all[seconds.index + 1 : seconds.index + 2] + self.all[: seconds.index][-1:]
        if seconds.unit != "s" or not re.search(r"(?i)sec(?:ond)?s?$", seconds.name):
            return None
        fractions = (it for it in neighbours if it.words == seconds.words and it.unit in ("ms", "us", "ns"))
        return next(fractions, None)

    @property
    def clock(self) -> list[Column]:
        """Columns of hours, minutes, seconds and perhaps their fraction, if the time of day is split so."""
        by_unit = {column.unit: column for column in self.all if not column.words}
        if not {"h", "min", "s"} <= set(by_unit):
            return []
        return [by_unit[unit] for unit in ("h", "min", "s", "ms", "us", "ns") if unit in by_unit]


def are_units(cells: list[str]) -> bool:
    """Whether a line under the header only gives the columns' units."""
    filled = [Column.parse(0, cell) for cell in cells if cell.strip(" -[]()")]
    return sum(column.unit is not None and not column.words for column in filled) > len(filled) / 2


def _with_headings(names: list[str]) -> list[str]:
    """A ROS bag export gives a vector's name an empty column of its own: `position,x,y,z`."""
    if "rosbagTimestamp" not in names:
        return names
    heading, full_names = "", []
    for name in names:
        is_component = name in ("w", "x", "y", "z")
        heading = heading if is_component else name
        full_names.append(f"{heading}.{name}" if is_component else name)
    return full_names


def _is_planar(columns: list[Column]) -> bool:
    """Whether `theta` is a yaw, as in `x, y, theta`. Among other angles it may be a pitch."""
    words = {word for column in columns for word in column.words}
    return {"x", "y"} <= words and not words & {"z", "phi", "psi", *_AIRCRAFT_AXES}


def _is_time(column: Column) -> bool:
    """A first column with a unit of time needs no English name."""
    words = set(column.words)
    by_name = column.words == ("t",) or bool(words & (_TIME - {"t"})) or any(map(_CLOCK.fullmatch, words))
    by_unit = column.unit in TIME_UNITS and (not words or column.index == 0)
    return (by_name or by_unit) and not words & _NO_TIME


def _groups(columns: list[Column]) -> list[Group]:
    groups: list[Group] = []
    latest: dict[tuple[tuple[str, ...], bool], Group] = {}
    axis_of = {"theta": "z"} if _is_planar(columns) else _AIRCRAFT_AXES
    for column in columns:
        words = column.words
        places = [place for place, word in enumerate(words) if word in axis_of]
        aircraft = bool(places)
        places = places or [place for place, word in enumerate(words) if word in ("w", "x", "y", "z")]
        if not places and not (len(words) > 1 and words[-1].isdigit()):
            continue
        place = places[-1] if places else len(words) - 1
        part, rest = axis_of.get(words[place], words[place]), words[:place] + words[place + 1 :]
        if aircraft:  # as in "Roll (X)"
            rest = tuple(word for word in rest if word != part)
        # A component that comes again starts another group, as in X, Y, Z, W, X, Y, Z.
        if (rest, aircraft) not in latest or part in latest[rest, aircraft].parts:
            groups.append(Group(rest, aircraft))
            latest[rest, aircraft] = groups[-1]
        latest[rest, aircraft].parts[part] = column
    return groups
