"""What follows the nodes' changes: meshes, curves and blend shapes, and the matrices of skins and poses."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np

from ...core.arrays import Array
from ..damage import damaged_file
from ..transforms import padded
from .document import MAX_BYTES, Connection, FbxDocument, FbxObject
from .matrices import (
    IDENTITY,
    Obstacle,
    applied,
    from_euler,
    is_aligned,
    is_identity,
    is_invertible,
    similarity,
)
from .nodes import FbxNode
from .records import Record

Nodes: TypeAlias = Mapping[FbxObject, FbxNode]

# The record that holds the points of each kind of geometry, and the numbers in a point.
_POINTS = {
    **dict.fromkeys(("Mesh", "Shape"), ("Vertices", 3)),
    **dict.fromkeys(("Nurbs", "NurbsCurve", "NurbsSurface", "Patch"), ("Points", 4)),
    "Line": ("Points", 3),
}
_RECORD_BYTES = 200  # of memory, besides its values


def bake_geometry(document: FbxDocument, nodes: Nodes) -> list[str]:
    """Put each node's change into its geometry. Returns the nodes that needed a copy of theirs."""
    changes = {model: _flatten_geometric_transform(document, node) for model, node in nodes.items()}
    with_copies: list[str] = []
    shapes: dict[FbxObject, Array] = {}
    copied_bytes = 0
    for geometry in document.of_kind("Geometry"):
        groups = _users_by_change(document, geometry, changes)
        if not groups:
            continue
        size = sum(_RECORD_BYTES + len(it.stored or b"") for it in geometry.record.walk())
        copied_bytes += size * (len(groups) - 1)
        for links in groups[1:]:
            name = links[0].target.name
            if document.inputs(geometry, "Deformer"):
                raise Obstacle(
                    name, "shares a deformed mesh with another node", "give it a mesh of its own first"
                )
            if copied_bytes > MAX_BYTES:
                raise Obstacle(
                    name, "is one of so many instances that their copies pass 1 GiB", "split the model"
                )
            copy = document.add(geometry.record.copy())
            _transform_geometry(copy, changes[links[0].target], name)
            for link in links:
                document.reconnect(link, copy, link.target)
                with_copies.append(link.target.name)
        user = groups[0][0].target
        _transform_geometry(geometry, changes[user], user.name)
        for shape in _shapes_of(document, geometry, changes[user], user.name):
            if not np.allclose(shapes.setdefault(shape, changes[user]), changes[user]):
                raise Obstacle(user.name, "shares a blend shape with another mesh", "export it again")
    for shape, change in shapes.items():
        _transform_geometry(shape, change, shape.name)
    return with_copies


def _flatten_geometric_transform(document: FbxDocument, node: FbxNode) -> Array:
    """The change of a node's geometry, which takes in the rotation and scale that only the geometry has."""
    properties, change = node.model.properties, node.change.whole
    properties.set_vector("GeometricTranslation", change @ properties.vector("GeometricTranslation"))
    if node.keyed_parts or not document.inputs(node.model, "Geometry"):
        return change
    scale = properties.vector("GeometricScaling", 1.0)
    signs = np.sign(scale)  # A mirror is not baked, since that would turn the faces inside out.
    change = signs[:, None] * (change @ from_euler(properties.vector("GeometricRotation")) * scale)
    if not is_invertible(change):
        raise Obstacle(node.name, "has a geometric scale of zero, or a vast one", "reset its transform first")
    properties.set_vector("GeometricRotation", np.zeros(3))
    properties.set_vector("GeometricScaling", signs, 1.0)
    return np.asarray(change)


def _users_by_change(
    document: FbxDocument, geometry: FbxObject, changes: Mapping[FbxObject, Array]
) -> list[list[Connection]]:
    groups = defaultdict(list)
    for link in document.outputs(geometry, "Model"):
        change = changes[link.target]
        size = np.abs(change).max()
        groups[f"{size:.6e}", (np.round(change / size, 7) + 0.0).tobytes()].append(link)
    return list(groups.values())


def _shapes_of(document: FbxDocument, geometry: FbxObject, change: Array, name: str) -> Iterator[FbxObject]:
    for deformer in document.sources(geometry, "Deformer"):
        if deformer.subtype not in ("Skin", "BlendShape") and not is_identity(change):
            raise Obstacle(name, "has a vertex cache or an unknown deformer", "export it without that")
        for channel in document.sources(deformer, "Deformer"):
            yield from (it for it in document.sources(channel, "Geometry") if it.subtype == "Shape")


def _transform_geometry(geometry: FbxObject, change: Array, name: str) -> None:
    if is_identity(change):
        return
    if geometry.subtype not in _POINTS:
        kind = geometry.subtype[:40] or "geometry of no known kind"
        raise Obstacle(name, f"is a {kind}, which cannot be baked", "convert it to a mesh first")
    record = geometry.record
    points, width = _POINTS[geometry.subtype]
    _transform_vectors(record.child(points), change, width)
    parts = similarity(change)
    if parts:
        of_normals = of_tangents = parts[1]
    else:
        of_normals, of_tangents = np.linalg.inv(change).T * np.cbrt(np.linalg.det(change)), change
    matrices = {"Normals": of_normals, "Tangents": of_tangents, "Binormals": of_tangents}
    for layer in record.children:
        if layer.name.startswith("LayerElement"):
            for directions, matrix in matrices.items():
                _transform_vectors(layer.child(directions), matrix, keeps_lengths=parts is None)
    for shape in record.named("Shape"):  # Version 7.1 has its blend shapes inside the mesh.
        _transform_vectors(shape.child("Vertices"), change)
    for shape in (record, *record.named("Shape")):
        _transform_vectors(shape.child("Normals"), of_normals)
    if {"BBoxMin", "BBoxMax"} <= geometry.properties.rows.keys() and record.child(points).name:
        corners = record.child(points).floats().reshape(-1, width)[:, :3]
        if corners.size and np.isfinite(corners).all():
            geometry.properties.set_vector("BBoxMin", corners.min(axis=0))
            geometry.properties.set_vector("BBoxMax", corners.max(axis=0))


def _transform_vectors(record: Record, matrix: Array, width: int = 3, keeps_lengths: bool = False) -> None:
    if not record.values or is_identity(matrix):
        return
    numbers = record.floats()
    if len(numbers) % width:
        raise damaged_file(f"one of its lists of {record.name} is not whole")
    rows = numbers.reshape(-1, width)
    vectors = applied(matrix, rows[:, :3])
    if keeps_lengths:
        lengths = np.linalg.norm(vectors, axis=1)
        vectors *= (np.linalg.norm(rows[:, :3], axis=1) / np.where(lengths > 0, lengths, 1))[:, None]
    rows[:, :3] = vectors
    record.set_array(rows)


def rebind(document: FbxDocument, nodes: Nodes, motion: Array) -> None:
    """Make the bind matrices and the poses, which are in the world's space, follow a 4x4 motion."""
    for skin in document.of_kind("Deformer"):
        if skin.subtype == "Skin":
            _rebind_skin(document, skin, nodes, motion)
    for pose in document.of_kind("Pose"):
        for entry in pose.record.named("PoseNode"):
            number = entry.child("Node").value
            model = document.objects.get(number) if isinstance(number, int) else None
            node = nodes.get(model) if model else None
            is_local = (
                node and node.parent and entry.child("Local").value in (1, "T", "Y", ord("T"), ord("Y"))
            )
            above = _change_of(node.parent) if node and is_local else motion
            _transform_matrix(entry.child("Matrix"), above, _change_of(node))


def _rebind_skin(document: FbxDocument, skin: FbxObject, nodes: Nodes, motion: Array) -> None:
    geometries = document.targets(skin, "Geometry")
    users = [nodes[model] for it in geometries for model in document.targets(it, "Model")]
    mesh = users[0] if users else None
    if mesh and not all(np.allclose(it.change.whole, mesh.change.whole) for it in users):
        raise Obstacle(mesh.name, "shares a skin with another node", "give it a mesh of its own first")
    is_dual = skin.record.child("SkinningType").value in ("DualQuaternion", "Blend")
    for cluster in document.sources(skin, "Deformer"):
        bone = next((nodes[it] for it in document.sources(cluster, "Model")), None)
        to_bone = cluster.record.child("Transform")
        is_changed = not np.array_equal(_change_of(bone), _change_of(mesh))
        if mesh and is_changed and cluster.record.child("Indexes").name and not to_bone.name:
            raise Obstacle(mesh.name, "has a skin with no bind matrices", "export it again")
        if mesh and bone and is_dual and not is_aligned(mesh.change.whole):
            _require_rigid_skin(mesh, bone, to_bone)
        _transform_matrix(to_bone, _change_of(bone), _change_of(mesh))
        _transform_matrix(cluster.record.child("TransformLink"), motion, _change_of(bone))
        associate = cluster.record.child("TransformAssociateModel")
        if associate.name:  # Blender keeps the armature's matrix there.
            _transform_matrix(associate, motion, _change_of(bone.armature if bone else None))


def _require_rigid_skin(mesh: FbxNode, bone: FbxNode, to_bone: Record) -> None:
    """Dual quaternions blend the scale apart from the rotation, along the mesh's axes."""
    is_rigid = similarity(mesh.change.whole) and (not to_bone.values or similarity(_matrix(to_bone)[:3, :3]))
    if not is_rigid or bone.is_stretched_in_world:
        cause = "has a dual-quaternion skin under a non-uniform scale"
        raise Obstacle(mesh.name, cause, "make that scale uniform first")


def _change_of(node: FbxNode | None) -> Array:
    return padded(node.change.whole if node else IDENTITY)


def _matrix(record: Record) -> Array:
    numbers = record.floats()
    if len(numbers) != 16:
        raise damaged_file("a matrix of one of its skins or poses is not whole")
    return numbers.reshape(4, 4).T


def _transform_matrix(record: Record, outer: Array, inner: Array) -> None:
    """Make it outer · matrix · inner⁻¹."""
    if record.values and not (np.array_equal(outer, np.eye(4)) and np.array_equal(inner, np.eye(4))):
        record.set_array((outer @ _matrix(record) @ np.linalg.inv(inner)).T + 0.0)
