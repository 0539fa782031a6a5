"""The edge, the flat face or the rim of a round hole that a ray from the mouse points at."""

from collections.abc import Callable, Collection, Iterator
from typing import Literal, NamedTuple, cast

import numpy as np
from bpy.types import Depsgraph, Mesh, Object, Scene, SpaceView3D
from mathutils import Matrix, Vector

from ..core import linear
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.rigid import RigidTransform
from ..scene.data.items import present
from ..scene.data.tolerances import NOISE
from . import features
from .picking import Axis
from .topology import EdgeChains, Ray, Region, Topology

Kind = Literal["EDGE", "FACE", "RIM"]
KINDS: tuple[Kind, ...] = ("EDGE", "FACE", "RIM")
FACES: tuple[Kind, ...] = ("FACE",)
_WORDS = {"EDGE": "an edge", "FACE": "a face", "RIM": "a round rim"}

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

# By the object's `session_uid`.
_topologies: dict[int, Topology] = {}
_MOST_MESHES = 32


class Feature(NamedTuple):
    """All in world space."""

    kind: Kind
    object_name: str  # empty for an instance, which has no transform of its own to follow or to change
    frame: RigidTransform
    lines: Array  # (n, 2, 3)
    triangles: Array  # (n, 3, 3)

    @property
    def axis(self) -> Axis:
        return Axis(features.z_axis(self.frame), self.frame.location, _WORDS[self.kind], self.kind != "EDGE")


# How far an edge or a rim is from the ray, its point nearest to the ray, and the feature.
_Candidate = tuple[float, Array, Feature]


class _Hit(NamedTuple):
    obj: Object
    world: Array
    face: int
    point: Array

    @property
    def object_name(self) -> str:
        return self.obj.name if np.allclose(self.world, np.array(self.obj.matrix_world)) else ""


def forget(obj: Object | None = None) -> None:
    """Drop the cached topology of an object whose geometry has changed, or of all objects."""
    if obj is None:
        _topologies.clear()
    else:
        _topologies.pop(obj.session_uid, None)


class Finder(NamedTuple):
    scene: Scene
    depsgraph: Depsgraph
    viewport: SpaceView3D | None = None
    ignored: str = ""  # the name of an object to look through

    def feature(self, ray: Ray, kinds: Collection[Kind] = KINDS) -> Feature | None:
        """An edge or a rim that is within reach and in sight, or else the face that the ray hits."""
        hit = self._cast(ray.origin, ray.direction)
        topology = self._topology(hit, ray) if hit else None
        region = topology.region(hit.face) if hit and topology else None
        if "EDGE" in kinds or "RIM" in kinds:
            found = [it for it in self._edges(ray, hit, region) if it[2].kind in kinds]
            for _, point, feature in _best_first(found, ray):
                if self._in_sight(point, ray):
                    return feature
        return _face(hit, region) if hit and region and "FACE" in kinds else None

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
                yield off[place], points[place], feature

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
            if not (hidden or obj.display_type in ("WIRE", "BOUNDS") or obj.name == self.ignored):
                return hit
            origin = hit.point + direction * NOISE * (1 + np.abs(hit.point).max())
        return None

    def _topology(self, hit: _Hit, ray: Ray) -> Topology | None:
        """None if what was hit is not the object's own mesh, as with an instance that its nodes make."""
        if linear.is_flat(hit.world[:3, :3]):
            return None
        topology = _topologies.get(hit.obj.session_uid)
        if topology is None:
            topology = _read(hit.obj.evaluated_get(self.depsgraph))
            if topology is None:
                return None
            if len(_topologies) >= _MOST_MESHES:
                del _topologies[next(iter(_topologies))]
            _topologies[hit.obj.session_uid] = topology
        to_local = linear.inverse(hit.world[:3, :3])
        margin = float(ray.reach((hit.point - ray.origin) @ ray.direction) / 10 * np.linalg.norm(to_local, 2))
        local_point = to_local @ (hit.point - hit.world[:3, 3])
        return topology if topology.holds(hit.face, local_point, margin) else None


def _best_first(candidates: list[_Candidate], ray: Ray) -> list[_Candidate]:
    """Seen along its axis, both rims of a hole are within reach, and the near one is meant."""
    depths = [float((point - ray.origin) @ ray.direction) for _, point, _ in candidates]
    front = min(depths, default=0.0)
    scores = [
        off - _LEAD * (feature.kind == "RIM") + _LEAD * (depth > front + 2 * ray.reach(front))
        for (off, _, feature), depth in zip(candidates, depths, strict=True)
    ]
    return [candidates[index] for index in np.argsort(scores)]


def _read(evaluated: Object) -> Topology | None:
    if evaluated.type == "MESH":
        mesh = cast(Mesh, evaluated.data)
        return Topology(mesh) if mesh.polygons else None
    if evaluated.type not in ("CURVE", "FONT", "SURFACE", "META"):
        return None
    try:
        made = evaluated.to_mesh()
        return Topology(present(made)) if made and made.polygons else None
    finally:
        evaluated.to_mesh_clear()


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
    main_axis = np.abs(span / np.abs(span).max()).round(6).argmax()
    if span[main_axis] < 0:  # Point it the positive way, so that an edge along −X gives the axis X.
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
