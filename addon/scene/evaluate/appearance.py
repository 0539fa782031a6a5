"""What can be seen of evaluated objects, as a bounded sample of their geometry and their instances."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

import numpy as np
from bpy.types import (
    Curves,
    Depsgraph,
    IntAttribute,
    Mesh,
    MetaBall,
    Modifier,
    NodesModifier,
    Object,
    PointCloud,
)
from mathutils import Matrix
from numpy.typing import ArrayLike, NDArray

from ...core import linear
from ...core.arrays import Array
from ..data import attributes, bulk, geometry
from ..data.attributes import Geometry
from ..data.bulk import sample
from ..data.items import present, world_matrix
from .render_state import node_types

_CONVERTED_TO_MESH = ("CURVE", "SURFACE", "FONT")
# Where these are is all that can be measured of them.
_SHOWN_BY_AXES = ("LIGHT", "LIGHT_PROBE", "VOLUME")
# Of each thing that an instancer shows, between half as many and this many instances are kept.
_MOST_INSTANCES = 64
_FEWEST_POINTS_OF_AN_INSTANCE = 16
_MOST_NORMALS = 512
# The name of the normals among a surface's attributes.
NORMALS = ".normals"
# An origin and the tips of its axes.
_TRIPOD = np.vstack([np.zeros(3), np.eye(3)])

# These may give the same shape with its vertices or its corners in another order.
_REORDERING = {
    *("ARRAY", "BEVEL", "BOOLEAN", "DECIMATE", "EDGE_SPLIT", "MIRROR", "NODES", "REMESH", "SCREW", "SKIN"),
    *("SOLIDIFY", "TRIANGULATE", "WELD", "WIREFRAME"),
}
# These may change normals, and those may change attributes such as UV maps. Geometry nodes may do both.
_SET_NORMALS = {"BEVEL", "BOOLEAN", "DATA_TRANSFER", "NODES", "NORMAL_EDIT", "WEIGHTED_NORMAL"}
_SET_ATTRIBUTES = {"DATA_TRANSFER", "UV_PROJECT", "UV_WARP"}
_STORING_NODES = {
    f"GeometryNode{name}" for name in ("SetMaterial", "SetMaterialIndex", "StoreNamedAttribute")
}


class Surface(NamedTuple):
    """All of a mesh, in its own space."""

    vertices: bulk.Stored
    triangles: NDArray[np.int32]
    shading: dict[str, bulk.Stored]  # its normals and attributes at each corner of each triangle


@dataclass(frozen=True)
class Shape:
    """A sample of some evaluated data, in its own space. All but `points` only where they may change."""

    points: Array
    surface: Surface | None = None
    corners: NDArray[np.int32] | None = None  # the vertex of each sampled corner
    normals: Array | None = None  # at those corners
    radii: Array | None = None
    attributes: dict[str, bulk.Stored] = field(default_factory=dict)

    def is_shaded_as(self, other: "Shape") -> bool:
        """Whether the two samples are identical."""
        own, others = ([it.corners, it.normals, *it.attributes.values()] for it in (self, other))
        return len(own) == len(others) and all(
            map(np.array_equal, map(np.asarray, own), map(np.asarray, others))
        )


class Part(NamedTuple):
    """A shape, and some of the places where it shows."""

    shape: Shape
    matrices: Array
    total: int = 1  # the number of all its places

    @property
    def points(self) -> Array:
        return carry(self.matrices, self.shape.points).reshape(-1, 3)


class Appearance(NamedTuple):
    world: Array
    parts: list[Part]  # its geometry or its bones, and its instances. An empty or a camera has none.

    @property
    def axes(self) -> Array:
        return carry(self.world, _TRIPOD)

    @property
    def geometry(self) -> Array:
        return np.concatenate([np.empty((0, 3)), *(part.points for part in self.parts)])

    def moved(self, change: Array) -> "Appearance":
        """After a 4x4 change in the world."""
        return Appearance(
            change @ self.world, [it._replace(matrices=change @ it.matrices) for it in self.parts]
        )


def carry(matrices: ArrayLike, points: Array) -> Array:
    """All the points by each 4x4 matrix."""
    affine = np.asarray(matrices, dtype=np.float64)
    with np.errstate(invalid="ignore"):
        return np.asarray(points @ affine[..., :3, :3].swapaxes(-1, -2) + affine[..., None, :3, 3])


class _Stack(NamedTuple):
    """What an object's modifiers may do."""

    kinds: set[str]
    changes_shading: bool
    sets_attributes: bool


class Sampler:
    """Samples the same objects in the same way each time, so that the results can be compared."""

    def __init__(self, most_points: int) -> None:
        self._most = most_points
        self._stacks: dict[Object, _Stack] = {}
        self._has_stretched_normals: dict[Object, bool] = {}
        self._latest: dict[Object, Shape] = {}

    def appearances(self, objects: Sequence[Object], depsgraph: Depsgraph) -> dict[Object, Appearance]:
        instanced, found = self._instanced(objects, depsgraph), {}
        for obj in objects:
            evaluated = obj.evaluated_get(depsgraph)
            world = world_matrix(evaluated)
            own = [Part(shape, world[None]) for shape in self._own_shapes(obj, evaluated, world)]
            found[obj] = Appearance(world, [it for it in (*own, *instanced[obj]) if len(it.shape.points)])
        return found

    def _stack(self, obj: Object) -> _Stack:
        if obj not in self._stacks:
            kinds: set[str] = {modifier.type for modifier in obj.modifiers}
            sets_attributes = bool(kinds & _SET_ATTRIBUTES) or any(map(_stores_attributes, obj.modifiers))
            self._stacks[obj] = _Stack(kinds, sets_attributes or bool(kinds & _SET_NORMALS), sets_attributes)
        return self._stacks[obj]

    def _own_shapes(self, obj: Object, evaluated: Object, world: Array) -> Iterator[Shape]:
        data = evaluated.data
        if evaluated.pose is not None:
            bones = evaluated.pose.bones
            matrices, lengths = bulk.matrices(bones, "matrix"), bulk.get(bones, "length", np.float32)
            tips = (_TRIPOD * lengths[:, None, None]) @ matrices[:, :3, :3].swapaxes(1, 2)
            yield Shape(np.asarray(tips + matrices[:, None, :3, 3]).reshape(-1, 3))
        elif isinstance(data, MetaBall):  # Its surface is sampled on a grid, which has axes of its own.
            yield Shape(bulk.points(data.elements))
        elif obj.type == "GREASEPENCIL":
            # Line Art draws the same lines in another order each time.
            yield from _strokes(data, self._most) if "LINEART" not in self._stack(obj).kinds else ()
        elif obj.type in _CONVERTED_TO_MESH:
            try:
                yield self._shape(obj, evaluated.to_mesh(), self._most)
            finally:
                evaluated.to_mesh_clear()
        elif data is not None:
            if obj not in self._has_stretched_normals:
                self._has_stretched_normals[obj] = has_stretched_normals(data, world)
            yield self._shape(obj, data, self._most)

    def _shape(self, source: Object, data: object, most: int) -> Shape:
        if not (isinstance(data, Geometry) and geometry.vector_attribute(data, "position")):
            return Shape(np.empty((0, 3)))
        vertices, stack = attributes.read(data, "position"), self._stack(source)
        chosen = sample(len(vertices), most)
        points = vertices[chosen].astype(np.float64)
        values = _attributes(data, most) if stack.sets_attributes else {}
        if isinstance(data, Curves | PointCloud):
            return Shape(points, radii=_radii(data, chosen), attributes=values)
        shape = Shape(points, attributes=values)
        if (stack.changes_shading or self._has_stretched_normals.get(source)) and len(data.loops):
            corners = sample(len(data.loops), min(most, _MOST_NORMALS))
            at_corners = bulk.get(cast(IntAttribute, data.attributes[".corner_vert"]).data, "value", np.int32)
            all_normals = data.corner_normals  # Reading all of them at once takes far longer.
            normals = bulk.vectors(all_normals[corner].vector for corner in corners.tolist())
            shape = replace(shape, corners=at_corners[corners], normals=normals)
        if _REORDERING.isdisjoint(stack.kinds):
            return shape
        return self._with_surface(shape, source, data, vertices)

    def _with_surface(self, shape: Shape, source: Object, mesh: Mesh, vertices: bulk.Stored) -> Shape:
        """Most meshes are the same at every frame, and are then stored once."""
        last = self._latest.get(source)
        if last and np.array_equal(present(last.surface).vertices, vertices) and last.is_shaded_as(shape):
            return replace(shape, surface=last.surface)
        triangles = bulk.get(mesh.loop_triangles, "vertices", np.int32, 3)
        has_shading = self._stack(source).changes_shading and len(triangles)
        shading = _shading(mesh, triangles, shape.attributes) if has_shading else {}
        self._latest[source] = replace(shape, surface=Surface(vertices, triangles, shading))
        return self._latest[source]

    def _instanced(self, objects: Sequence[Object], depsgraph: Depsgraph) -> dict[Object, list[Part]]:
        """Geometry nodes also hand over as an instance what is not of the object's own type."""
        found: dict[Object, list[Part]] = defaultdict(list)
        instancers: dict[Object | None, Object] = {
            obj.evaluated_get(depsgraph): obj
            for obj in objects
            if obj.is_instancer or "NODES" in self._stack(obj).kinds
        }
        groups: dict[tuple[Object, Object | None, int], _Instances] = {}
        for instance in depsgraph.object_instances if instancers else ():
            if (instancer := instancers.get(instance.parent)) and (shown := present(instance.object)).data:
                key = instancer, shown.original, shown.data.as_pointer()
                if key not in groups:
                    groups[key] = _Instances(self._shape_of_instance(shown))
                groups[key].add(instance.matrix_world)
        for (instancer, *_), group in groups.items():
            found[instancer].append(
                Part(group.shape, np.array(group.matrices, dtype=np.float64), group.count)
            )
        return found

    def _shape_of_instance(self, shown: Object) -> Shape:
        if shown.type in _SHOWN_BY_AXES:
            return Shape(
                np.vstack([_TRIPOD, np.array(shown.bound_box)]) if shown.type == "VOLUME" else _TRIPOD
            )
        most = max(self._most // _MOST_INSTANCES, _FEWEST_POINTS_OF_AN_INSTANCE)
        if shown.type == "GREASEPENCIL":
            return Shape(
                np.concatenate([np.empty((0, 3)), *(it.points for it in _strokes(shown.data, most))])
            )
        return self._shape(present(shown.original), shown.data, most)


class _Instances:
    """Keeps evenly spaced ones of a run whose length is not known beforehand."""

    def __init__(self, shape: Shape) -> None:
        self.shape, self.count, self._stride = shape, 0, 1
        self.matrices: list[Matrix] = []

    def add(self, matrix: Matrix) -> None:
        if self.count % self._stride == 0:
            self.matrices.append(matrix.copy())
            if len(self.matrices) > _MOST_INSTANCES:
                self.matrices, self._stride = self.matrices[::2], self._stride * 2
        self.count += 1


def has_stretched_normals(data: object, world: Array) -> bool:
    """Smooth normals are averaged in the object's own space, so a non-uniform scale has a part in them."""
    if not isinstance(data, Mesh) or data.has_custom_normals or not np.isfinite(world).all():
        return False
    is_stretched = not (linear.is_flat(world[:3, :3]) or geometry.keeps_angles(world))
    return is_stretched and data.normals_domain != "FACE"


def _stores_attributes(modifier: Modifier) -> bool:
    """A group's outputs after the geometry are stored as attributes too."""
    if not (isinstance(modifier, NodesModifier) and modifier.node_group):
        return False
    sockets = present(modifier.node_group.interface).items_tree
    outputs = sum(getattr(socket, "in_out", "") == "OUTPUT" for socket in sockets)
    return outputs > 1 or not _STORING_NODES.isdisjoint(node_types(modifier))


def _plain_attributes(data: Geometry) -> list[str]:
    """Those that a material may read, and that new axes should leave as they are."""
    names = (it.name for it in data.attributes if it.data_type in attributes.TYPES)
    plain = [name for name in names if not (name.startswith(".") or geometry.is_spatial(name, data))]
    return list(dict.fromkeys([*plain, attributes.MATERIAL])) if isinstance(data, Mesh) else plain


def _attributes(data: Geometry, most: int) -> dict[str, bulk.Stored]:
    found = {name: attributes.read(data, name) for name in _plain_attributes(data)}
    return {name: values[sample(len(values), most)] for name, values in found.items()}


def _shading(mesh: Mesh, triangles: NDArray[np.int32], names: Collection[str]) -> dict[str, bulk.Stored]:
    corners = bulk.get(mesh.loop_triangles, "loops", np.int32, 3)
    found = {}
    if mesh.normals_domain != "FACE":
        found[NORMALS] = bulk.get(mesh.corner_normals, "vector", np.float32, 3)[corners]
    if not names:
        return found
    faces = bulk.get(mesh.loop_triangle_polygons, "value", np.int32)[:, None].repeat(3, axis=1)
    for name in names:
        domain = "FACE" if name == attributes.MATERIAL else mesh.attributes[name].domain
        indices = {"POINT": triangles, "CORNER": corners, "FACE": faces}.get(domain)
        if indices is not None:
            found[name] = attributes.read(mesh, name)[indices]
    return found


def _radii(data: Curves | PointCloud, chosen: ArrayLike) -> Array | None:
    if "radius" in data.attributes and data.attributes["radius"].domain == "POINT":
        return np.asarray(attributes.read(data, "radius")[np.asarray(chosen), 0], dtype=np.float64)
    return None


def _strokes(pencil: object, most: int) -> Iterator[Shape]:
    for layer in getattr(pencil, "layers", ()):
        frame = layer.current_frame() if hasattr(layer, "current_frame") else None
        if frame and frame.drawing and "position" in frame.drawing.attributes:
            points = attributes.read(frame.drawing, "position")
            yield Shape(carry(layer.matrix_local, points[sample(len(points), most)].astype(np.float64)))
