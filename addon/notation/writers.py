"""The text that each tool accepts. A form is one row: a tool, a label and its templates."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from string import Template

import numpy as np

from .tools import TOOLS_AND_VARIANTS, Tool, ToolPose

# A number is rounded to this many decimals if that changes it by no more than float64 noise.
_ROUND_DECIMALS = 9
# That noise, for a number near 1, an angle near 180, and a component of a quaternion.
_NOISE, _DEGREES_NOISE, _QUATERNION_NOISE = 1e-15, 1e-13, 4e-16


@dataclass(frozen=True)
class Form:
    """In a template, `$name` is a list in `_LISTS`, and `$name0` its first number."""

    tool: str
    label: str
    rotation: str
    located: str | None = None  # for a pose with a location, if that differs
    suffix: str = ""  # after each number of a list


def _tidy(numbers: Iterable[float], noise: float) -> list[str]:
    """All digits, but 30 for 29.999999999999996. No exponents, which YAML 1.1 takes for text."""
    texts = []
    for number in map(float, numbers):
        rounded = round(number, _ROUND_DECIMALS)
        chosen = rounded if abs(rounded - number) <= noise else number
        texts.append(np.format_float_positional(chosen + 0.0, trim="-"))
    return texts


def _location(placement: ToolPose, tool: Tool) -> list[str]:
    location = np.zeros(3) if placement.location is None else placement.location
    return _tidy(location, _NOISE * np.abs(location).max())


def _angles(placement: ToolPose, tool: Tool) -> list[str]:
    usual = tool.angles
    assert usual is not None
    degrees = bool(usual.degrees)
    angles = placement.rotation.to_euler(usual.order or "XYZ", intrinsic=usual.moving, degrees=degrees)
    return _tidy(angles * usual.signs, _DEGREES_NOISE if degrees else _NOISE)


def _rows(placement: ToolPose, tool: Tool) -> list[str]:
    entries, location = _tidy(placement.rotation.to_matrix(3).ravel(), _NOISE), _location(placement, tool)
    rows = [[*entries[3 * row : 3 * row + 3], location[row]] for row in range(3)]
    return [*rows[0], *rows[1], *rows[2], "0", "0", "0", "1"]


def _axis_angle(placement: ToolPose, tool: Tool) -> list[str]:
    axis, degrees = placement.rotation.to_axis_angle(degrees=True)
    return _tidy([float(degrees)], _DEGREES_NOISE) + _tidy(axis, _NOISE)


_LISTS: dict[str, Callable[[ToolPose, Tool], list[str]]] = {
    "wxyz": lambda placement, _: _tidy(placement.rotation.wxyz, _QUATERNION_NOISE),
    "xyzw": lambda placement, _: _tidy(placement.rotation.xyzw, _QUATERNION_NOISE),
    "t": _location,
    "angles": _angles,
    "m": _rows,
    "columns": lambda placement, tool: np.reshape(_rows(placement, tool), (4, 4)).T.ravel().tolist(),
    "angle_axis": _axis_angle,
    "rvec": lambda placement, _: _tidy(placement.rotation.to_rotvec(), _NOISE),
}

_XYZ = "{x: $t0, y: $t1, z: $t2}"
_XYZW = "{x: $xyzw0, y: $xyzw1, z: $xyzw2, w: $xyzw3}"
_ROTATOR = "(Pitch=$angles1,Yaw=$angles2,Roll=$angles0)"
_F_ROTATOR = "FRotator($angles1, $angles2, $angles0)"
_ROS_ORIENTATION = "orientation:\n  x: $xyzw0\n  y: $xyzw1\n  z: $xyzw2\n  w: $xyzw3"
_GODOT_COLUMNS = "Vector3($m0, $m4, $m8), Vector3($m1, $m5, $m9), Vector3($m2, $m6, $m10)"
_MATRIX = """Matrix((
    ($m0, $m1, $m2, $m3),
    ($m4, $m5, $m6, $m7),
    ($m8, $m9, $m10, $m11),
    ($m12, $m13, $m14, $m15),
))"""
_USD = 'quatd xformOp:orient = ($wxyz)\nuniform token[] xformOpOrder = ["xformOp:orient"]'
_USD_LOCATED = """double3 xformOp:translate = ($t)
quatd xformOp:orient = ($wxyz)
uniform token[] xformOpOrder = ["xformOp:translate", "xformOp:orient"]"""
_UNITY_WORLD = (
    'UnityEditor.TransformWorldPlacementJSON:{"position":{"x":$t0,"y":$t1,"z":$t2},'
    '"rotation":{"x":$xyzw0,"y":$xyzw1,"z":$xyzw2,"w":$xyzw3},"scale":{"x":1,"y":1,"z":1}}'
)

# fmt: off
FORMS = {
    "blender": Form("blender", "Blender: Python", "Quaternion(($wxyz))",
                    "location = Vector(($t))\nrotation_quaternion = Quaternion(($wxyz))"),
    "blender-euler": Form("blender", "Blender: Python Euler", "Euler(($angles), 'XYZ')",
                          "location = Vector(($t))\nrotation_euler = Euler(($angles), 'XYZ')"),
    "blender-matrix": Form("blender", "Blender: Matrix (Paste Global Transform)", _MATRIX),
    "wxyz": Form("wxyz", "W First (MATLAB, GLM)", "[$wxyz]", "q_wxyz = [$wxyz]\nt = [$t]"),
    "xyzw": Form("xyzw", "W Last (SciPy)", "[$xyzw]", "q_xyzw = [$xyzw]\nt = [$t]"),
    "unity": Form("unity", "Unity: Scene File", f"m_LocalRotation: {_XYZW}",
                  f"m_LocalRotation: {_XYZW}\nm_LocalPosition: {_XYZ}"),
    "unity-inspector": Form("unity", "Unity: Inspector Rotation", "Vector3($angles0,$angles1,$angles2)"),
    "unity-world": Form("unity", "Unity: Inspector World Transform", _UNITY_WORLD),
    "unity-code": Form("unity", "Unity: C#", "new Quaternion($xyzw)",
                       "transform.SetPositionAndRotation(new Vector3($t), new Quaternion($xyzw));", "f"),
    "unreal": Form("unreal", "Unreal: Actor Text", _ROTATOR,
                   f"RelativeLocation=(X=$t0,Y=$t1,Z=$t2)\nRelativeRotation={_ROTATOR}"),
    "unreal-inspector": Form("unreal", "Unreal: Details Rotation", _ROTATOR),
    "unreal-code": Form("unreal", "Unreal: C++", _F_ROTATOR, f"FTransform({_F_ROTATOR}, FVector($t))"),
    "gltf": Form("gltf", "glTF: Node", '"rotation": [$xyzw]', '"rotation": [$xyzw], "translation": [$t]'),
    "gltf-matrix": Form("gltf", "glTF: Node Matrix", '"matrix": [$columns]'),
    "godot": Form("godot", "Godot: Scene File",
                  "Transform3D($m0, $m1, $m2, $m4, $m5, $m6, $m8, $m9, $m10, $t)"),
    "godot-inspector": Form("godot-deg", "Godot: Inspector Rotation in Degrees", "$angles"),
    "godot-code": Form("godot", "Godot: GDScript", f"Basis({_GODOT_COLUMNS})",
                       f"Transform3D({_GODOT_COLUMNS}, Vector3($t))"),
    "three": Form("three", "three.js: Quaternion", "new THREE.Quaternion($xyzw)",
                  "object.position.copy(new THREE.Vector3($t));\n"
                  "object.quaternion.copy(new THREE.Quaternion($xyzw));"),
    "three-euler": Form("three", "three.js: Euler", "new THREE.Euler($angles, 'XYZ')",
                        "object.position.copy(new THREE.Vector3($t));\n"
                        "object.rotation.copy(new THREE.Euler($angles, 'XYZ'));"),
    "ros": Form("ros", "ROS: Pose YAML", _ROS_ORIENTATION,
                f"position:\n  x: $t0\n  y: $t1\n  z: $t2\n{_ROS_ORIENTATION}"),
    "ros-urdf": Form("ros", "ROS: URDF Origin", '<origin rpy="$angles0 $angles1 $angles2"/>',
                     '<origin xyz="$t0 $t1 $t2" rpy="$angles0 $angles1 $angles2"/>'),
    "usd": Form("usd", "USD: Y Up", _USD, _USD_LOCATED),
    "usd-z": Form("usd-z", "USD: Z Up", _USD, _USD_LOCATED),
    "colmap": Form("colmap", "COLMAP: images.txt", "1 $wxyz0 $wxyz1 $wxyz2 $wxyz3 $t0 $t1 $t2 1 image.jpg"),
    "opencv": Form("opencv", "OpenCV: rvec and tvec", "rvec = [$rvec]", "rvec = [$rvec]\ntvec = [$t]"),
    "opengl": Form("opengl", "OpenGL: glRotate", "glRotated($angle_axis);",
                   "glTranslated($t);\nglRotated($angle_axis);"),
}
# fmt: on


def write(placement: ToolPose, form: Form, invert: bool) -> str:
    """The text of a placement that is in Blender's frame."""
    tool = TOOLS_AND_VARIANTS[form.tool]
    camera = placement.camera or tool.always_camera
    placement = tool.from_blender(replace(placement, camera=camera))
    if tool.inverts(camera, invert):
        placement = placement.inverse()
    template = Template(form.located if form.located and placement.location is not None else form.rotation)
    # ROS refuses an integer where a message has a float, and OpenCV an array of integers.
    after_integer = ".0" if form.tool in ("ros", "opencv") else form.suffix
    values = {}
    for name in {identifier.rstrip("0123456789") for identifier in template.get_identifiers()}:
        numbers = [
            number + (form.suffix if "." in number else after_integer)
            for number in _LISTS[name](placement, tool)
        ]
        values[name] = ", ".join(numbers)
        values |= {f"{name}{index}": number for index, number in enumerate(numbers)}
    return template.substitute(values)
