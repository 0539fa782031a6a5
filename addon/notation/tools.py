"""What each tool means by its numbers, one row a tool, and the way from its frame to Blender's and back.

With C taking the tool's coordinates to Blender's, and K a Blender object's own axes to those of the
tool's object, a rotation R becomes C R K. That is C R Cᵀ, which only swaps and negates the components of
a quaternion, followed by the constant rotation C K, so nothing is lost even where C is a reflection.

These are the sources of the rows. "Tested" means that the tests compare with that program, and "run" that it
was compared once. docs/notations.md says what no maker confirms.

- Blender, SciPy, USD: tested with `mathutils`, SciPy and `usd-core`; the source of Copy Global Transform.
- MATLAB, GLM: the reference of `quat2rotm`; run with PyGLM 2.8.
- Unity: the references of `Quaternion.Euler`, `Camera.cameraToWorldMatrix` and `BasisTransformation`;
  `ClipboardParser.cs` and `ClipboardContextMenu.cs` in UnityCsReference.
- Unreal: the references of `TRotator`, `unreal.Rotator` and `FbxAssetImportData`.
- glTF: `node.schema.json` in the specification; tested with Blender's exporter and importer.
- Godot: the reference of `Transform3D`; `Basis.xml`, `math_defs.h` and `transform_3d.cpp`; run with 3.2.
- three.js: `Camera.js`, `Euler.js` and `Matrix4.js`; run with r188.
- ROS: REP 103; `tf2_echo.cpp` and `static_transform_broadcaster_program.cpp` in geometry2; `pose.h` in
  urdfdom_headers; `pose.sdf` in sdformat.
- COLMAP: `doc/format.rst`; run with pycolmap 4.2.
- OpenCV: `solvePnP.markdown`; run with `projectPoints` of 5.1.
- OpenGL: the reference of `glRotate`.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.euler import ORDERS
from ..core.quaternion import Quaternion
from ..core.steps import AXES, Vector

# The product of three numbers below this, as in a determinant, still fits a float64.
MAX_NUMBER = 1e100


@dataclass(frozen=True)
class ToolPose:
    """A rotation, and perhaps a location, with an account of how they were read."""

    rotation: Quaternion
    location: Array | None = None
    camera: bool = False
    scale: Array | None = None  # 3x3: what a matrix does before it rotates
    form: str = ""  # as in "quaternion, w last"
    notes: tuple[str, ...] = ()

    def inverse(self) -> "ToolPose":
        rotation = self.rotation.conjugate()
        if self.location is None:
            return replace(self, rotation=rotation)
        location = -rotation.rotate(self.location)
        with suppress(np.linalg.LinAlgError):
            if self.scale is not None:
                location = np.asarray(np.linalg.solve(self.scale, location), dtype=np.float64)
            if (np.abs(location) < MAX_NUMBER).all():
                return replace(self, rotation=rotation, location=location, scale=None)
        raise ExactRotateError("the matrix's scale is too small to invert; remove the scale")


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

    @property
    def root(self) -> str:
        return self.family or self.name

    def to_blender(self, placement: ToolPose, metres: float) -> ToolPose:
        world, offset = self._frame(placement.camera)
        rotation = (_seen_through(world, placement.rotation) @ offset).normalized()
        # Dividing by 100 rounds once, where multiplying by 0.01 rounds twice.
        location = None if placement.location is None else world @ placement.location / (1 / metres) + 0.0
        return replace(placement, rotation=rotation, location=location)

    def from_blender(self, placement: ToolPose) -> ToolPose:
        world, offset = self._frame(placement.camera)
        rotation = _seen_through(world.T, placement.rotation @ offset.conjugate()).normalized()
        location = None if placement.location is None else world.T @ placement.location * (1 / self.metres)
        return replace(placement, rotation=rotation, location=location)

    def inverts(self, camera: bool, invert: bool) -> bool:
        """Whether the tool's numbers are the inverse of the pose."""
        return invert != (camera and self.view)

    def _frame(self, camera: bool) -> tuple[Array, Quaternion]:
        """C, and the rotation C K."""
        world = _directions(self.axes)
        forward, up = _directions(self.camera)
        lens = np.column_stack([np.sign(np.linalg.det(world)) * np.cross(forward, up), up, -forward])
        if self.view and not camera:  # An object, as an unrotated Blender camera sees it.
            return lens.T, Quaternion.from_matrix(lens.T)
        return world, Quaternion.from_matrix(world @ (lens if camera else world.T))


def _directions(names: str) -> Array:
    """A unit vector for each signed axis in a text such as "x -z y", as rows."""
    return np.array([np.multiply(AXES[name[-1]], -1 if name[0] == "-" else 1) for name in names.split()])


def _seen_through(axes: Array, rotation: Quaternion) -> Quaternion:
    """A R Aᵀ. A mirror also reverses the sense of a rotation."""
    handedness = np.sign(np.linalg.det(axes))
    vector = handedness * axes @ rotation.wxyz[1:] + 0.0
    return Quaternion([rotation.wxyz[0], *vector])


_Y_UP = "right-handed, Y up"
_VIEW = "right-handed, X right, Y down, Z forward"
_UNREAL_ANGLES = Angles("XYZ", True, listed=None, signs=(-1.0, -1.0, 1.0))
_USD_ANGLES = Angles("XYZ", True, any_order=True)
_USD_MARK = r"xformOp:|#usda|\bGf\.?(?:Quat|Matrix|Rotation)"
_CELL = r"[^\[\],]*+"  # one item of a list
_NEXT = r"[-+.,\deE ]++"  # a number, and the separator before the next key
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
    r'(?!.*"(?:asset|nodes|mesh|skin|children|extras|extensions|uuid)")'
    r'.*(?:"(?!(?:name|rotation|translation|scale|matrix|camera|weights)")\w++"\s*+:|\bw,? ?x,? ?y,? ?z\b)'
    # A nuScenes record has w first under the same two keys. It shows by their order and its many digits.
    r'|[\s{]*+"translation"\s*+:\s*+\[[^\]]*+\],\s*+"rotation"\s*+:\s*+\[\s*+-?0\.\d{14}[^\]]*+\][\s,}]*+\Z'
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
         angles=_UNREAL_ANGLES, flat="columns", lines="columns",
         mark=r"\bF(?:Rotator|Quat|Transform)\b|\bRelative(?:Rotation|Location)=|\bunreal\.[A-Z]|\bUKismet"
              r"|\(Pitch=[^,\s(]*+,Yaw=|<Struct '(?:Rotator|Quat|Transform)'",
         hint=rf"\bPitch={_NEXT}Yaw={_NEXT}Roll=|\bP={_NEXT}Y={_NEXT}R=|\bX={_NEXT}Y={_NEXT}Z={_NEXT}W="
              rf"|\bScale3D\b|Rotation=\((?:Pitch|Yaw|Roll)=|{UNREAL_TRANSFORM}"),
    Tool("gltf", "glTF", "glTF", axes="x -z y", world=_Y_UP, flat="columns",
         hint=rf'(?s)\A(?!{_NOT_GLTF}).*?'
              rf'(?:"rotation"\s*+:\s*+\[(?:{_CELL},){{3}}{_CELL}\]|"matrix"\s*+:\s*+\[(?:{_CELL},){{15}})'),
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


def _variant(name: str, suffix: str, detail: str, angles: Angles | None) -> Tool:
    tool = TOOLS[name]
    label = f"{tool.label}, {detail}"
    return replace(tool, name=f"{name}-{suffix}", label=label, family=tool.root, angles=angles)


# Angles in the order that the text states, as SciPy and MATLAB list them.
IN_STATED_ORDER = tuple(
    Tool(f"{kind}-{unit[:3].lower()}", f"{kind.title()} Euler in {unit}", "", quaternion=None,
         angles=Angles(None, unit == "Degrees", kind == "intrinsic", any_order=True, in_order=True))
    for kind in ("intrinsic", "extrinsic")
    for unit in ("Degrees", "Radians")
)  # fmt: skip

# Variants of a tool fix an order or a unit that the tool leaves open.
VARIANTS = (
    *(_variant("blender", f"{order.lower()}-{unit[:3].lower()}", f"{order} Euler in {unit}",
               Angles(order, unit == "Degrees", any_order=True))
      for order in ORDERS[:6] for unit in ("Degrees", "Radians")),
    _variant("unreal", "rpy", "Roll Pitch Yaw", replace(_UNREAL_ANGLES, listed="xyz")),
    _variant("unreal", "pyr", "Pitch Yaw Roll", replace(_UNREAL_ANGLES, listed="yzx")),
    *(_variant(tool.name, "deg", "Degrees", replace(tool.angles, degrees=True))
      for tool in _ROWS if tool.angles and tool.angles.degrees is False),
    *(replace(_variant(name, by, f"Matrix by {by.title()}", TOOLS[name].angles), flat=by, lines=by)
      for name in ("blender", "unity") for by in ("rows", "columns")),
)  # fmt: skip

TOOLS_AND_VARIANTS = TOOLS | {tool.name: tool for tool in (*VARIANTS, *IN_STATED_ORDER)}
