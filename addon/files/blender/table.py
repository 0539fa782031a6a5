"""The formats that go through Blender's importers and exporters, a row for each."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal, NamedTuple

from .adapters import bvh, fbx, gltf, obj, ply, stl, usd
from .jobs import Export, Import
from .scan import bvh as bvh_scan
from .scan import fbx as fbx_scan
from .scan import gltf as gltf_scan
from .scan import obj as obj_scan
from .scan import ply as ply_scan
from .scan import stl as stl_scan
from .scan.contents import Contents


class Format(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    # A scene has a hierarchy, a default pose and clips. Geometry is in the world. A skeleton has one clip.
    holds: Literal["scene", "geometry", "skeleton"]
    scan: Callable[[Path], Contents]
    load: Callable[[Import], None]
    write: (
        Callable[[Export], Path] | None
    )  # Drafts the output, and returns a file from which to read it back.


FORMATS = (
    Format("glTF", (".glb", ".gltf"), "scene", gltf_scan.scan, gltf.load, gltf.write),
    Format("FBX", (".fbx",), "scene", fbx_scan.scan, fbx.load, fbx.write),
    Format("OBJ", (".obj",), "geometry", obj_scan.scan, obj.load, obj.write),
    Format("STL", (".stl",), "geometry", stl_scan.scan, stl.load, stl.write),
    Format("PLY", (".ply",), "geometry", ply_scan.scan, ply.load, ply.write),
    Format("BVH", (".bvh",), "skeleton", bvh_scan.scan, bvh.load, bvh.write),
    Format("USD", (".usd", ".usda", ".usdc", ".usdz"), "scene", usd.scan, usd.load, None),
)


def format_of(path: Path) -> Format | None:
    return next((row for row in FORMATS if path.suffix.lower() in row.suffixes), None)
