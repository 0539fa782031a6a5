"""PLY through Blender."""

import os
import shutil
from pathlib import Path

import numpy as np
from bpy.types import Mesh, Object

from ....core.arrays import Array
from ....core.rigid import RigidTransform
from ....scene.data import bulk, geometry
from .. import operators
from ..jobs import Export, Import
from ..scan.ply import PlyContents
from . import meshes

_TEXTURE = b"comment TextureFile "
_FITTED_POINTS = 10_000


def load(job: Import) -> None:
    # The way to linear colours and back would change some by one step.
    colours = "LINEAR" if job.target == ".ply" else "SRGB"
    operators.call("wm.ply_import", "PLY importer", filepath=str(job.path), import_colors=colours)


def write(job: Export) -> Path:
    contents = job.source.contents_as(PlyContents)
    is_from_ply = contents is job.source.contents
    for obj, mesh in meshes.in_scene():
        if (normals := _normals(obj, mesh, contents)) is not None:
            _store(mesh, normals)
    is_shaded = any(
        it.has_custom_normals or (it.polygons and it.normals_domain != "FACE") for _, it in meshes.in_scene()
    )
    meshes.apply_transforms()
    exported = job.scratch / "exported.ply"
    operators.call(
        "wm.ply_export",
        "PLY exporter",
        filepath=str(exported),
        ascii_format=contents.is_text,
        export_normals=is_shaded and not is_from_ply,
        export_colors="LINEAR" if is_from_ply else "SRGB",
        where_known=meshes.VIEWPORT,
    )
    draft = job.drafts.beside(job.output)
    with exported.open("rb") as old, draft.open("wb") as new:
        new.write(old.readline() + old.readline())  # "ply" and the format
        comments = (it for it in contents.comments if not it.startswith(b"comment Created in Blender"))
        new.writelines(_carried(comment, job) + b"\n" for comment in comments)
        shutil.copyfileobj(old, new)
    return draft


def _carried(comment: bytes, job: Export) -> bytes:
    if not (comment.startswith(_TEXTURE) and job.source.path):
        return comment
    texture = job.source.path.parent / os.fsdecode(comment.removeprefix(_TEXTURE).strip())
    return _TEXTURE + os.fsencode(job.side_files.address(job.side_files.carry(texture)))


def _normals(obj: Object, mesh: Mesh, contents: PlyContents) -> Array | None:
    """Those of the file or of a point cloud, in the world. To Blender they are numbers that never rotate."""
    world = np.array(obj.matrix_world)[:3, :3]
    if (
        contents.normals is not None
        and contents.points is not None
        and len(mesh.vertices) == len(contents.points)
    ):
        step = len(contents.points) // _FITTED_POINTS + 1
        old, new = contents.points[::step], bulk.points(mesh.vertices)[::step]
        if (old.astype(np.float32) != new).any():  # The rotation went into the data.
            world = world @ RigidTransform.fit(old, new).to_matrix()[:3, :3]
        rotated: Array = contents.normals @ meshes.without_residue(world).T
        return rotated
    if not mesh.polygons and (attribute := geometry.vector_attribute(mesh, "normal")):
        return geometry.rotated_normals(bulk.points(attribute.data, "vector"), meshes.without_residue(world))
    return None


def _store(mesh: Mesh, normals: Array) -> None:
    """As the three properties that PLY has for them. The exporter then splits no vertices either."""
    if "normal" in mesh.attributes:
        mesh.attributes.remove(mesh.attributes["normal"])
    for name, values in zip(("nx", "ny", "nz"), normals.T + 0.0, strict=True):
        attribute = mesh.attributes.new(name, "FLOAT", "POINT")
        attribute.data.foreach_set("value", values.astype(np.float32))  # type: ignore[attr-defined]
    mesh.update()
