"""FBX: its axes, its unit and its takes."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from .contents import Contents, damaged
from .fbx_nodes import MAGIC, Node, Value, parse

_TICKS = 46_186_158_000  # in a second
_CUBIC, _CONSTANT = 0x8, 0x2  # flags of a key's interpolation
_SPARSE = 1.5 / 24  # Keys that are further apart than this, in seconds, were not baked frame by frame.
_UNSUPPORTED = {
    ("Geometry", "NurbsCurve"): "its NURBS curves",
    ("Geometry", "NurbsSurface"): "its NURBS surfaces",
    ("Geometry", "Line"): "its lines",
    ("Deformer", "VertexCacheDeformer"): "its vertex caches",
    ("NodeAttribute", "LodGroup"): "the settings of its LOD groups",
}


@dataclass
class FbxContents(Contents):
    is_text: bool = False
    version: int = 7400
    up: str = "Y"  # The two axes are named as for Blender's exporter.
    forward: str = "-Z"
    unit: float | None = None  # in centimetres
    takes: dict[str, list[str]] = field(default_factory=dict)  # with the names of their layers
    moving_meshes: set[str] = field(default_factory=set)  # the names of nodes
    has_tangents: bool = False


def scan(path: Path) -> FbxContents:
    data = path.read_bytes()
    root = parse(data)
    if not (root.child("Objects").name and root.child("Connections").name):
        raise damaged("it lacks its Objects or its Connections")
    version = root.child("FBXHeaderExtension").child("FBXVersion").values
    contents = FbxContents(is_text=not data.startswith(MAGIC))
    contents.version = version[0] if version and isinstance(version[0], int) else contents.version
    _read_settings(root, contents)
    objects = [node for node in root.child("Objects").children if len(node.values) >= 3]
    for node in objects:
        if node.name == "Geometry" and node.values[2] == "Mesh":
            _check_mesh(node)
            contents.has_tangents |= bool(node.child("LayerElementTangent").name)
    _read_takes(objects, root.child("Connections"), contents)
    contents.names["nodes"] = [_name(node) for node in objects if node.name == "Model" and _name(node)]
    contents.names["clips"] = list(contents.takes)
    kinds = {(node.name, node.values[2]) for node in objects}
    contents.unsupported += (words for kind, words in _UNSUPPORTED.items() if kind in kinds)
    if any(node.name == "Constraint" for node in objects):
        contents.unsupported.append("its constraints")
    if any(_is_curved(node) for node in objects if node.name == "AnimationCurve"):
        contents.unsupported.append("the easing and the steps between its keys, which become straight lines")
    return contents


def _name(node: Node) -> str:
    """A binary file puts the class after the name, and a text file before it."""
    name = str(node.values[1])
    return name.partition("\0\1")[0] if "\0\1" in name else name.partition("::")[2]


def _read_settings(root: Node, contents: FbxContents) -> None:
    modern, old = root.child("GlobalSettings"), root.child("Objects").child("GlobalSettings")
    rows = modern.child("Properties70").children or old.child("Properties60").children
    settings = {it.values[0]: it.values[-1] for it in rows if it.values and isinstance(it.values[0], str)}
    unit = settings.get("UnitScaleFactor", 1.0)
    if not (isinstance(unit, int | float) and 1e-6 < unit < 1e9):
        raise damaged(f"its UnitScaleFactor is {unit}")
    contents.unit = unit

    def direction(name: str, default: int) -> list[int]:
        sign = -1 if settings.get(f"{name}Sign") == -1 else 1
        return [sign * (axis == settings.get(name, default)) for axis in range(3)]

    right, up, front = direction("CoordAxis", 0), direction("UpAxis", 1), direction("FrontAxis", 2)
    if round(np.linalg.det([right, up, front])) == 1:
        contents.up, contents.forward = _axis_name(up), _axis_name([-part for part in front])
    else:
        contents.up, contents.forward = "Z", "Y"  # So the importer reads it.
        contents.unsupported.append("its left-handed axes")


def _axis_name(direction: list[int]) -> str:
    return ("-" if sum(direction) < 0 else "") + "XYZ"[np.flatnonzero(direction)[0]]


def _check_mesh(mesh: Node) -> None:
    corners, coordinates = mesh.array("PolygonVertexIndex"), mesh.array("Vertices")
    indices = np.where(corners < 0, -1 - corners, corners)  # A face's last index is stored negated.
    if len(coordinates) % 3 or not (indices < len(coordinates) // 3).all():
        raise damaged(f"an index is out of range in the mesh '{_name(mesh)}'")


def _read_takes(objects: list[Node], connections: Node, contents: FbxContents) -> None:
    """Takes and layers with no curves are left out."""
    nodes = {node.values[0]: node for node in objects if isinstance(node.values[0], int)}
    parts: dict[Value, list[Node]] = defaultdict(list)
    parents: dict[int, int] = {}
    for link in connections.children:
        match link.values:
            case [kind, int(part), int(whole), *_] if part in nodes:
                parts[whole].append(nodes[part])
                if kind == "OO" and whole in nodes and nodes[part].name == nodes[whole].name == "Model":
                    parents[part] = whole
    _check_hierarchy(parents)
    for mesh in (node for node in objects if node.name == "Model" and node.values[2] == "Mesh"):
        channels = (it for it in parts[mesh.values[0]] if it.name == "AnimationCurveNode")
        curves = (curve.array("KeyValueFloat") for channel in channels for curve in parts[channel.values[0]])
        if any(not np.allclose(values, values[:1], atol=1e-3) for values in curves):
            contents.moving_meshes.add(_name(mesh))
    for stack in (node for node in objects if node.name == "AnimationStack"):
        layers = [
            _name(layer)
            for layer in parts[stack.values[0]]
            if any(parts[curve_node.values[0]] for curve_node in parts[layer.values[0]])
        ]
        if layers:
            contents.takes[_name(stack)] = layers
        if len(layers) > 1:
            contents.unsupported.append(f"the blending of the layers of '{_name(stack)}'")


def _check_hierarchy(parents: dict[int, int]) -> None:
    """The importer would leave out the nodes of a cycle."""
    first_met: dict[int, int] = {}
    for start in parents:
        node = start
        while node in parents and node not in first_met:
            first_met[node], node = start, parents[node]
        if first_met.get(node) == start:
            raise damaged("its nodes form a cycle")


def _is_curved(curve: Node) -> bool:
    """Whether a straight line from key to key is not what the file means."""
    flags = curve.array("KeyAttrFlags").astype(np.int64)
    if not (flags & (_CUBIC | _CONSTANT)).any():
        return False
    times, values = curve.array("KeyTime"), curve.array("KeyValueFloat")
    repeats = curve.array("KeyAttrRefCount").astype(np.int64)
    if not (len(times) == len(values) == repeats.sum() and len(repeats) == len(flags) and repeats.min() >= 0):
        return False
    is_straight = np.repeat(flags & (_CUBIC | _CONSTANT), repeats)[:-1] == 0
    changes = ~np.isclose(values[1:], values[:-1], rtol=1e-4, atol=1e-3)
    return bool((~is_straight & changes & (np.diff(times) > _SPARSE * _TICKS)).any())
