"""What each tool means by its numbers: one row a tool. docs/notations.md gives the sources."""

import re
from dataclasses import dataclass, replace

from ..core.euler import ORDERS
from ..core.steps import Vector


@dataclass(frozen=True)
class Angles:
    """What three numbers mean. None stands for what the tool leaves open."""

    order: str | None
    degrees: bool | None
    moving: bool = False
    listed: str | None = "xyz"  # the axis that each number belongs to
    signs: Vector = (1.0, 1.0, 1.0)
    any_order: bool = False  # the text may state another order
    in_order: bool = False  # the numbers are listed in the order that the text states


@dataclass(frozen=True)
class Tool:
    name: str
    label: str  # for a menu
    title: str  # as in "Unity quaternion"
    family: str = ""  # for a second row of one tool, the name of the first
    axes: str = "x y z"  # its (x, y, z) in Blender
    world: str = "right-handed, Z up"
    metres: float = 1.0
    camera: str = "-z +y"  # where its camera looks, and the camera's up
    view: bool = False  # its poses are world-to-camera
    always_camera: bool = False
    quaternion: str | None = "xyzw"
    angles: Angles | None = None
    rotation_vector: bool = False  # three numbers are the axis times the angle
    flat: str | None = None  # whether a flat list is "rows" or "columns"
    lines: str = "rows"  # what the lines or inner brackets of a matrix are
    centre: bool = False  # its rotation is world-to-camera, but its location is the camera's centre
    streams: bool = False  # it prints one pose again and again
    mark: str = ""  # a pattern that only this tool writes
    hint: str = ""  # a pattern that points to it unless another tool is chosen
    unless: str = ""  # a pattern that cancels the hint

    @property
    def root(self) -> str:
        return self.family or self.name

    def is_marked_in(self, text: str) -> bool:
        return _finds(self.mark, text)

    def is_hinted_in(self, text: str) -> bool:
        return _finds(self.hint, text) and not _finds(self.unless, text)


def _finds(pattern: str, text: str) -> bool:
    return bool(pattern) and re.search(pattern, text) is not None


_Y_UP = "right-handed, Y up"
_VIEW = "right-handed, X right, Y down, Z forward"
_USD_ANGLES = Angles("XYZ", True, any_order=True)
_USD_MARK = r"xformOp:|#usda|\bGf\.?(?:Quat|Matrix|Rotation)"
_CELL = r"[^\[\],]*+"
_NEXT = r"[-+.,\deE ]++"
# One image of images.txt: its id, quaternion and translation, its camera's id, and its name.
COLMAP_LINE = (
    r"(?m:^[ \t]*+\d++((?:[ \t]++(?:[-+.\d][-+.,\deE]*+|-?nan|-?inf)){7})[ \t]++\d++[ \t]++"
    r"(?![-+.,\deE \t]*+$)[\w./\\].*)"
)
# What FTransform::ToString writes: the location, then pitch, yaw and roll, then the scale.
_TRIPLE = r"((?:-?\d++(?:\.\d++)?, ?){2}-?\d++(?:\.\d++)?)"
UNREAL_TRANSFORM = rf"(?<![\w.,|-]){_TRIPLE}\|{_TRIPLE}\|{_TRIPLE}(?![\w.,|])"
# Many files have a "rotation" of four numbers. If the text has a key that glTF nodes lack, it is taken for
# glTF only if it also has a key that is typical of glTF.
_NOT_GLTF = (
    r'(?s)\A(?!.*"(?:asset|nodes|mesh|skin|children|extras|extensions|uuid)")'
    r'.*(?:"(?!(?:name|rotation|translation|scale|matrix|camera|weights)")\w++"\s*+:|\bw,? ?x,? ?y,? ?z\b)'
    # A nuScenes record has w first under the same two keys. It shows by their order and its many digits.
    r'|\A[\s{]*+"translation"\s*+:\s*+\[[^\]]*+\],\s*+"rotation"\s*+:\s*+\[\s*+-?0\.\d{14}[^\]]*+\][\s,}]*+\Z'
)
# Tools that have no row here, and whose axes are not Blender's.
OTHER_TOOLS = (
    r"\b(?:BABYLON|Cesium|CFrame|carla|airsim)(?=\.)|\b_isDirty\b|\bOgre(?=::)|\bQ(?:t\.q|Q)uaternion\b"
)

# fmt: off
_ROWS = (
    Tool("blender", "Blender", "Blender", quaternion="wxyz", angles=Angles(None, None, any_order=True),
         mark=r"<(?:Quaternion|Euler) |\b(?:Quaternion|Euler)\(\s*+[(\[]|rotation_(?:euler|quaternion|axis)",
         hint=r"\bbpy\.ops\.|<Matrix |\bMatrix\(\s*+[(\[]"),
    Tool("wxyz", "W First (MATLAB, GLM)", "", "blender", quaternion="wxyz", hint=r"\bglm::"),
    Tool("xyzw", "W Last (SciPy)", "", "blender"),
    Tool("unity", "Unity", "Unity", axes="-x -z y", world="left-handed, Y up", camera="+z +y",
         angles=Angles("ZXY", True),
         mark=r"\bm_Local|\bUnityE(?:ditor|ngine)\.|[Qq]uaternion\.(?:Euler|AngleAxis)\b|\blocalEulerAngles"
              r"|\btransform\.(?:eulerAngles|localRotation|Rotate\(|SetPositionAndRotation)",
         hint=r"\btransform\.rotation *+= *+new Quaternion"),
    Tool("unreal", "Unreal", "Unreal", axes="x -y z", world="left-handed, Z up", metres=0.01, camera="+x +z",
         angles=Angles("XYZ", True, listed=None, signs=(-1.0, -1.0, 1.0)), flat="columns", lines="columns",
         mark=r"\bF(?:Rotator|Quat|Transform)\b|\bRelative(?:Rotation|Location)=|\bunreal\.[A-Z]|\bUKismet"
              r"|\(Pitch=[^,\s(]*+,Yaw=|<Struct '(?:Rotator|Quat|Transform)'",
         hint=rf"\bPitch={_NEXT}Yaw={_NEXT}Roll=|\bP={_NEXT}Y={_NEXT}R=|\bX={_NEXT}Y={_NEXT}Z={_NEXT}W="
              rf"|\bScale3D\b|Rotation=\((?:Pitch|Yaw|Roll)=|{UNREAL_TRANSFORM}"),
    Tool("gltf", "glTF", "glTF", axes="x -z y", world=_Y_UP, flat="columns", unless=_NOT_GLTF,
         hint=rf'"rotation"\s*+:\s*+\[(?:{_CELL},){{3}}{_CELL}\]|"matrix"\s*+:\s*+\[(?:{_CELL},){{15}}'),
    Tool("godot", "Godot", "Godot", axes="x -z y", world=_Y_UP,
         angles=Angles("YXZ", False, moving=True, any_order=True), flat="rows",
         mark=r"\b(?:Transform3D|Basis)[(.]|\[X: ?\(|\[node name=|\brotation_degrees\b",
         hint=r"\bTransform\( |\bQuaternion\.from_euler\(Vector3|\brotate_[xyz]\("
              r"|\$[\w/]++\.rotation ?= ?Vector3"),
    Tool("three", "three.js", "three.js", axes="x -z y", world=_Y_UP,
         angles=Angles("XYZ", False, moving=True, any_order=True), flat="columns",
         mark=r"\bTHREE\.|\bis(?:Euler|Quaternion|Matrix[34])\b",
         hint=r'\bnew Euler\(|\b_order\b|\b(?:elements|_w)"?\s*+[:=]|\b_onChangeCallback\b'
              r"""|\[(?:[-+.\de\s]++,){3}\s*+["'][XYZ]{3}["']"""),
    Tool("ros", "ROS", "ROS", camera="+z -y", angles=Angles("XYZ", False), flat="rows", streams=True,
         mark=r"Rotation: in (?:Quaternion|RPY)|\brpy=[\"']|\btf2?::|\bgeometry_msgs\b",
         hint=r"frame_id\b|<pose\b|\b(?:orientation|translation):\s*+\{?\s*+[wx]:"
              r"|static_transform_publisher|publishing transform"),
    Tool("usd", "USD, Y Up", "USD", axes="x -z y", world=_Y_UP, quaternion="wxyz", angles=_USD_ANGLES,
         flat="columns", lines="columns", mark=_USD_MARK, hint=r'upAxis\s*+=\s*+"Y"'),
    Tool("usd-z", "USD, Z Up", "USD", "usd", quaternion="wxyz", angles=_USD_ANGLES,
         flat="columns", lines="columns", mark=_USD_MARK, hint=r'upAxis\s*+=\s*+"Z"'),
    Tool("colmap", "COLMAP", "COLMAP", world=_VIEW, camera="+z -y", view=True, always_camera=True,
         quaternion="wxyz", flat="rows", mark=COLMAP_LINE,
         hint=r"\bIMAGE_ID\b|\bqvec\b|\bcam_from_world\b|\bRigid3d\("),
    Tool("opencv", "OpenCV", "OpenCV", world=_VIEW, camera="+z -y", view=True, quaternion=None,
         rotation_vector=True, flat="rows", hint=r"(?i:\brvecs?\b)|opencv-matrix"),
    Tool("realitycapture", "RealityCapture", "RealityCapture", world=_VIEW, camera="+z -y", view=True,
         always_camera=True, centre=True, quaternion=None, flat="rows", mark=r"\bxcr:Rotation\b"),
    Tool("opengl", "OpenGL", "OpenGL", world="in Blender's axes", quaternion=None, flat="columns",
         mark=r"\bgl(?:Rotate|LoadMatrix|MultMatrix)[fd]\b"),
)
# fmt: on

TOOLS = {tool.name: tool for tool in _ROWS}


def _variant(name: str, suffix: str, detail: str) -> Tool:
    tool = TOOLS[name]
    return replace(tool, name=f"{name}-{suffix}", label=f"{tool.label}, {detail}", family=tool.root)


def _with_angles(
    name: str,
    suffix: str,
    detail: str,
    *,
    order: str | None = None,
    degrees: bool | None = None,
    listed: str | None = None,
) -> Tool:
    usual = TOOLS[name].angles
    assert usual is not None
    degrees = usual.degrees if degrees is None else degrees
    angles = replace(usual, order=order or usual.order, degrees=degrees, listed=listed or usual.listed)
    return replace(_variant(name, suffix, detail), angles=angles)


# Angles in the order that the text states, as SciPy and MATLAB list them.
IN_STATED_ORDER = tuple(
    Tool(f"{kind}-{unit[:3].lower()}", f"{kind.title()} Euler in {unit}", "", quaternion=None,
         angles=Angles(None, unit == "Degrees", kind == "intrinsic", any_order=True, in_order=True))
    for kind in ("intrinsic", "extrinsic")
    for unit in ("Degrees", "Radians")
)  # fmt: skip

# Variants of a tool fix an order or a unit that the tool leaves open.
_VARIANTS = (
    *(
        _with_angles("blender", f"{order.lower()}-{unit[:3].lower()}", f"{order} Euler in {unit}",
                     order=order, degrees=unit == "Degrees")
        for order in ORDERS[:6]
        for unit in ("Degrees", "Radians")
    ),
    _with_angles("unreal", "rpy", "Roll Pitch Yaw", listed="xyz"),
    _with_angles("unreal", "pyr", "Pitch Yaw Roll", listed="yzx"),
    *(_with_angles(name, "deg", "Degrees", degrees=True) for name in ("godot", "three", "ros")),
    *(
        replace(_variant(name, layout, f"Matrix by {layout.title()}"), flat=layout, lines=layout)
        for name in ("blender", "unity")
        for layout in ("rows", "columns")
    ),
)  # fmt: skip

TOOLS_AND_VARIANTS = TOOLS | {tool.name: tool for tool in (*_VARIANTS, *IN_STATED_ORDER)}


def variants(tool: Tool) -> list[Tool]:
    return [variant for variant in _VARIANTS if variant.root == tool.root]
