"""What a ray from the mouse points at: an edge, a flat face, or the rim or the wall of a hole or a shaft."""

from collections.abc import Callable, Collection, Iterator
from typing import Literal, NamedTuple, cast

import bmesh
import bpy
import numpy as np
from bpy.types import Depsgraph, Mesh, Object, Scene, SpaceView3D
from mathutils import Matrix, Vector

from ..core import linear
from ..core.arrays import Array, Indices
from ..core.errors import ExactRotateError
from ..core.rigid import RigidTransform
from ..scene.data.items import present
from ..scene.data.tolerances import NOISE
from . import features, mating
from .picking import Axis
from .topology import EdgeChains, Ray, Region, Topology

Kind = Literal["EDGE", "FACE", "RIM", "WALL"]
KINDS: tuple[Kind, ...] = ("EDGE", "FACE", "RIM", "WALL")
FACES: tuple[Kind, ...] = ("FACE",)
_WORDS = {"EDGE": "an edge", "FACE": "a face", "RIM": "a round rim", "WALL": "a round wall"}

# The real type of `Scene.ray_cast`, which the type stubs say returns nothing.
_RayCast = Callable[..., tuple[bool, Vector, Vector, int, Object, Matrix]]

_MOST_EDGES = 8  # to try, of those within reach
_MOST_LAYERS = 16  # of surfaces to look through
# As a fraction of the ray's reach: how much nearer an edge must be to win over a rim or an edge in front.
_LEAD = 0.5
# In multiples of the reach: how wide a flat region must be for the soft edges of its outline to count.
_WIDE = 3
# In radii. An octagon (0.77) is a rim, but a chamfered square, whose corners also lie on a circle, is not.
_LONGEST_SIDE = 0.8

# In radii, how near its axis the faces of a round wall may come. Those of a rounded square come nearer.
_NEAREST_FACE = 0.94
# The mean of a round wall's normals is shorter than this, so it goes at least a third of the way round.
_MEAN_NORMAL = 0.83

# By the object's `session_uid`, and whether it is the mesh in Edit Mode, without modifiers.
_topologies: dict[tuple[int, bool], Topology] = {}
_MOST_MESHES = 32


class Feature(NamedTuple):
    """All in world space."""

    kind: Kind
    object_name: str  # empty for an instance, which has no transform of its own to follow or to change
    frame: RigidTransform
    lines: Array  # (n, 2, 3)
    triangles: Array  # (n, 3, 3)
    point: Array = np.zeros(3)  # on the face, the edge or the axis, where the mouse points
    long_edges: Array = np.empty((0, 3))  # of the whole mesh, as vectors

    @property
    def axis(self) -> Axis:
        is_normal = self.kind in ("FACE", "RIM")
        return Axis(features.z_axis(self.frame), self.frame.location, _WORDS[self.kind], is_normal)

    @property
    def sides(self) -> list[Array]:
        """The directions that Mate can line up: of a face's outline, or else of the whole mesh."""
        outline = self.lines if self.kind == "FACE" else self.lines[:0]
        return mating.sides(self.frame, outline[:, 1] - outline[:, 0], self.long_edges)

    def pointed_at(self, point: Array, long_edges: Array) -> "Feature":
        axis, centre = features.z_axis(self.frame), self.frame.location
        along = axis * ((point - centre) @ axis)
        on_feature = {"FACE": point - along, "RIM": centre}.get(self.kind, centre + along)
        return self._replace(point=on_feature, long_edges=long_edges)


class _Hit(NamedTuple):
    obj: Object
    world: Array
    face: int
    point: Array

    @property
    def object_name(self) -> str:
        return self.obj.name if np.allclose(self.world, np.array(self.obj.matrix_world)) else ""


class _Candidate(NamedTuple):
    """An edge or a rim that is within reach."""

    off: float  # how far it is from the ray, as a part of the reach
    point: Array  # its point nearest to the ray
    feature: Feature
    owner: _Hit


def forget(obj: Object | None = None) -> None:
    """Drop the cached topology of an object whose geometry has changed, or of all objects."""
    if obj is None:
        _topologies.clear()
    else:
        for is_edited in (False, True):
            _topologies.pop((obj.session_uid, is_edited), None)


class Finder(NamedTuple):
    scene: Scene
    depsgraph: Depsgraph
    viewport: SpaceView3D | None = None
    ignored: Collection[str] = ()  # the names of objects to look through

    def feature(self, ray: Ray, kinds: Collection[Kind] = KINDS) -> Feature | None:
        """An edge or a rim that is within reach and in sight, or else the wall or the face that is hit."""
        hit = self._cast(ray.origin, ray.direction)
        topology = self._topology(hit, ray) if hit else None
        wall = _round_wall(hit, topology) if hit and topology and "WALL" in kinds else None
        region = topology.region(hit.face) if hit and topology and not wall else None
        if "EDGE" in kinds or "RIM" in kinds:
            found = [it for it in self._edges(ray, hit, region) if it.feature.kind in kinds]
            for _, point, feature, owner in _best_first(found, ray):
                if self._in_sight(point, ray):
                    return feature.pointed_at(point, self._long_edges(owner, ray))
        surface = _face(hit, region) if hit and region and "FACE" in kinds else wall
        return surface.pointed_at(hit.point, self._long_edges(hit, ray)) if hit and surface else None

    def _long_edges(self, hit: _Hit, ray: Ray) -> Array:
        return np.asarray(present(self._topology(hit, ray)).long_edges @ hit.world[:3, :3].T)

    def _edges(self, ray: Ray, hit: _Hit | None, region: Region | None) -> Iterator[_Candidate]:
        """The edges and rims within reach of the ray."""
        # The mouse may be just outside the silhouette, or over a hole.
        hits = {(it.obj, it.world.tobytes()): it for it in (*self._hits_around(ray), hit) if it}
        sets: list[tuple[_Hit, EdgeChains]] = []
        for nearby in hits.values():
            if topology := self._topology(nearby, ray):
                sets.append((nearby, topology.sharp_edges))
        if hit and region:
            scale = np.linalg.norm(hit.world[:3, :3], 2)
            if region.width * scale > _WIDE * ray.reach((hit.point - ray.origin) @ ray.direction):
                sets.append((hit, region.outline))
        for owner, chains in sets:
            edges, off, points = chains.near(ray, owner.world)
            for place in np.argsort(off)[:_MOST_EDGES]:
                edge = int(edges[place])
                feature = _rim(owner, chains, edge) or _edge(owner, chains, edge)
                yield _Candidate(off[place], points[place], feature, owner)

    def _hits_around(self, ray: Ray) -> Iterator[_Hit | None]:
        across = np.linalg.svd(ray.direction[None])[2][1:]
        for side in (*across, *-across):
            yield self._cast(ray.origin + side * ray.radius, ray.direction + side * ray.spread)

    def _in_sight(self, point: Array, ray: Ray) -> bool:
        depth = (point - ray.origin) @ ray.direction
        eye = ray.origin if ray.spread else point - depth * ray.direction
        hit = self._cast(eye, point - eye)
        return hit is None or bool((point - hit.point) @ ray.direction < ray.reach(depth) / 4)

    def _cast(self, origin: Array, direction: Array) -> _Hit | None:
        """The first visible surface. Blender's ray also hits wire objects, such as a Boolean's cutter."""
        direction = direction / np.linalg.norm(direction)
        ray_cast = cast(_RayCast, self.scene.ray_cast)
        for _ in range(_MOST_LAYERS):
            found, point, _, face, obj, world = ray_cast(self.depsgraph, origin.tolist(), direction.tolist())
            if not found:
                return None
            hit = _Hit(obj, np.array(world, dtype=np.float64), face, np.array(point, dtype=np.float64))
            hidden = hit.object_name and not obj.visible_get(viewport=self.viewport)
            if not (hidden or obj.display_type in ("WIRE", "BOUNDS") or obj.name in self.ignored):
                return hit
            origin = hit.point + direction * NOISE * (1 + np.abs(hit.point).max())
        return None

    def _topology(self, hit: _Hit, ray: Ray) -> Topology | None:
        """None if what was hit is not the object's own mesh, as with an instance that its nodes make."""
        if linear.is_flat(hit.world[:3, :3]):
            return None
        to_local = linear.inverse(hit.world[:3, :3])
        margin = float(ray.reach((hit.point - ray.origin) @ ray.direction) / 10 * np.linalg.norm(to_local, 2))
        local_point = to_local @ (hit.point - hit.world[:3, 3])
        # In Edit Mode, newer Blenders cast their ray at the mesh without its modifiers.
        is_edited = isinstance(hit.obj.data, Mesh) and hit.obj.data.is_editmode
        for without_modifiers in (False, True) if is_edited else (False,):
            topology = self._cached(hit.obj, without_modifiers)
            if topology and topology.holds(hit.face, local_point, margin):
                return topology
        return None

    def _cached(self, obj: Object, without_modifiers: bool) -> Topology | None:
        key = obj.session_uid, without_modifiers
        if key not in _topologies:
            topology = _read_edited(obj) if without_modifiers else _read(obj.evaluated_get(self.depsgraph))
            if topology is None:
                return None
            if len(_topologies) >= _MOST_MESHES:
                del _topologies[next(iter(_topologies))]
            _topologies[key] = topology
        return _topologies[key]


def _best_first(candidates: list[_Candidate], ray: Ray) -> list[_Candidate]:
    """Seen along its axis, both rims of a hole are within reach, and the near one is meant."""
    depths = [float((it.point - ray.origin) @ ray.direction) for it in candidates]
    front = min(depths, default=0.0)
    scores = [
        it.off - _LEAD * (it.feature.kind == "RIM") + _LEAD * (depth > front + 2 * ray.reach(front))
        for it, depth in zip(candidates, depths, strict=True)
    ]
    return [candidates[index] for index in np.argsort(scores)]


def _read(evaluated: Object) -> Topology | None:
    mesh = evaluated.data
    if isinstance(mesh, Mesh) and not mesh.is_editmode:
        return Topology(mesh) if mesh.polygons else None
    if evaluated.type not in ("MESH", "CURVE", "FONT", "SURFACE", "META"):
        return None
    try:
        made = evaluated.to_mesh()
        return Topology(present(made)) if made and made.polygons else None
    finally:
        evaluated.to_mesh_clear()


def _read_edited(obj: Object) -> Topology | None:
    copy = bpy.data.meshes.new("Exact Rotate")
    try:
        # Writing the edited mesh itself would make Blender forget which vertices hooks and children are on.
        bmesh.from_edit_mesh(cast(Mesh, obj.data)).copy().to_mesh(copy)
        return Topology(copy) if copy.polygons else None
    finally:
        bpy.data.meshes.remove(copy)


def _round_wall(hit: _Hit, topology: Topology) -> Feature | None:
    walls = (_wall(hit, topology, faces) for faces in topology.walls(hit.face))
    return next(filter(None, walls), None)


def _wall(hit: _Hit, topology: Topology, faces: Indices) -> Feature | None:
    """None unless the faces are the round wall of a hole or a shaft."""
    corners, sizes = topology.polygons(faces)
    polygons = features.Polygons(linear.carry(hit.world, corners), sizes)
    areas = polygons.area_vectors()
    if np.linalg.norm(areas.sum(axis=0)) >= _MEAN_NORMAL * np.linalg.norm(areas, axis=1).sum():
        return None
    frame = features.cylinder(polygons)
    if frame is None:
        return None
    axis, offsets = _positive(features.z_axis(frame)), polygons.corners - frame.location
    normals = linear.unit_columns(areas.T).T
    distances = np.abs((offsets[np.cumsum(sizes) - 1] * normals).sum(axis=1))[areas.any(axis=1)]
    if distances.min() < _NEAREST_FACE * np.linalg.norm(np.cross(offsets[0], axis)):
        return None
    lines, triangles = (
        linear.carry(hit.world, it) for it in (topology.outline(faces), topology.triangles(faces))
    )
    return Feature("WALL", hit.object_name, features.frame(frame.location, axis), lines, triangles)


def _positive(direction: Array) -> Array:
    """The direction or its opposite, so that an edge along −X gives the axis X."""
    main_axis = np.abs(direction / np.abs(direction).max()).round(6).argmax()
    return -direction if direction[main_axis] < 0 else direction


def _face(hit: _Hit, region: Region) -> Feature | None:
    lines = linear.carry(hit.world, region.outline.points[region.outline.ends])
    # A fan from one point to each edge of the outline, walked as one polygon, has the region's area.
    fan = np.insert(lines, 0, lines[0, 0], axis=1).reshape(-1, 3)
    try:
        frame = features.face(fan, mirrored=bool(linear.determinant(hit.world[:3, :3]) < 0))
    except ExactRotateError:
        return None  # It has no area.
    return Feature("FACE", hit.object_name, frame, lines, linear.carry(hit.world, region.triangles))


def _edge(hit: _Hit, chains: EdgeChains, edge: int) -> Feature:
    ends = linear.carry(hit.world, chains.points[chains.chain(edge).straight_run(edge)])
    span = ends[1] - ends[0]
    if _positive(span) @ span < 0:
        ends = ends[::-1]
    return Feature("EDGE", hit.object_name, features.edge(*ends), ends[None], np.empty((0, 3, 3)))


def _rim(hit: _Hit, chains: EdgeChains, edge: int) -> Feature | None:
    chain = chains.chain(edge)
    if not chain.closed:
        return None
    points = linear.carry(hit.world, chains.points[chain.vertices[chain.corners]])
    # Around a rim the normals of the wall cancel, and those of the face that it lies in remain.
    outward = chains.sides[chain.edges].mean(axis=0) @ linear.inverse(hit.world[:3, :3])
    outward *= np.linalg.norm(hit.world[:3, :3], 2)
    frame = features.circle(points, outward, points.mean(axis=0) - hit.world[:3, 3])
    lines = np.stack([points, np.roll(points, -1, axis=0)], axis=1)
    if frame is None:
        return None
    longest_side = np.linalg.norm(lines[:, 1] - lines[:, 0], axis=1).max()
    if longest_side > _LONGEST_SIDE * np.linalg.norm(points[0] - frame.location):
        return None
    return Feature("RIM", hit.object_name, frame, lines, np.empty((0, 3, 3)))
