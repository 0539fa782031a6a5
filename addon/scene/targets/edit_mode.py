"""The targets of Edit Mode: the selected vertices of meshes, or bones and joints of armatures."""

import itertools
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TypeVar, cast

import bmesh
import numpy as np
from bmesh.types import BMEdge, BMesh, BMFace, BMVert
from bpy.types import Armature, EditBone, Mesh, Object

from ...core import linear
from ...core.arrays import Array, Indices
from ..data import bulk
from ..data.bulk import vectors
from ..data.items import owner_of, present, world_matrix
from ..settings import Request
from .base import Selection, Targets, axes_of

# The columns of a bone's two ends.
HEAD, TAIL = 0, 1

# Below this share of a mesh, following faces from the selection is quicker than a pass over all vertices.
FEW_VERTICES = 0.02
# How many selected vertices a sample of the mesh is meant to hit.
_HITS = 16

# Blender adds a layer to all vertices or faces when Python first looks at one, and removes it when Python
# lets go of the mesh. Holding on to the latest mesh spares both, which is half of Apply on a small selection.
_latest_mesh: deque[BMesh] = deque(maxlen=1)

_Element = TypeVar("_Element", BMEdge, BMFace)


class EditedObject(ABC):
    """The selected points of one object."""

    points: Array  # in the object's own space

    def __init__(self, obj: Object) -> None:
        self.obj, self.world = obj, world_matrix(obj)

    @abstractmethod
    def centres(self) -> Array:
        """Each point's pivot under Individual Origins, in the object's own space."""

    @abstractmethod
    def active_point(self) -> Array | None: ...

    @abstractmethod
    def read_back(self, rows: Indices) -> Array:
        """Where some of the selected points are now."""

    def in_world(self, points: Array) -> Array:
        frame = np.column_stack([linear.without_residue(self.world[:3, :3]), self.world[:3, 3]])
        return linear.carry(frame, points)


class EditTargets(Targets):
    """The items are the selected points, those of one object after another's."""

    edited: Sequence[EditedObject]

    @property
    def names(self) -> list[str]:
        return [edited.obj.name for edited in self.edited]

    @cached_property
    def starts(self) -> list[int]:
        """The row of each object's first point, and the number of all points."""
        return [0, *np.cumsum([len(edited.points) for edited in self.edited]).tolist()]

    @property
    def _leading(self) -> Object:
        """The object whose axes are used for all. As in Blender, that is the active one."""
        return owner_of(self.selection.active or self.edited[0].obj)

    def origins(self) -> Array:
        return np.concatenate([edited.in_world(edited.centres()) for edited in self.edited])

    def pivot_points(self, request: Request) -> Array:
        points = np.concatenate([edited.in_world(edited.points) for edited in self.edited])
        return np.asfortranarray(points)  # NumPy takes the mean and the bounds of columns far faster.

    def active_origin(self) -> Array | None:
        for edited in sorted(self.edited, key=lambda edited: edited.obj != self._leading):
            if (point := edited.active_point()) is not None:
                return linear.carry(edited.world, point)
        return None

    def own_axes(self) -> Array:
        return axes_of(world_matrix(self._leading)[None])

    def parent_axes(self) -> Array:
        parent = self._leading.parent
        return axes_of(world_matrix(parent)[None]) if parent else linear.identities(1)


class EditedMesh(EditedObject):
    def __init__(self, obj: Object, by_faces: bool) -> None:
        super().__init__(obj)
        self.data = cast(Mesh, obj.data)
        self.mesh = bmesh.from_edit_mesh(self.data)
        _latest_mesh.append(self.mesh)
        self.vertices, self.points = _selected_vertices(self.mesh, self.data.total_vert_sel)
        self._by_faces = by_faces

    @cached_property
    def rows(self) -> dict[BMVert, int]:
        return {vertex: row for row, vertex in enumerate(self.vertices)}

    def centres(self) -> Array:
        """As in Blender: the mean of the centres of an island's faces in face mode, else of its edges."""
        centres = self.points.copy()
        for island in self.islands():
            members = [[self.rows[vertex] for vertex in element.verts] for element in island]
            rows = np.fromiter(itertools.chain.from_iterable(members), np.intp)
            sizes = np.array([len(member) for member in members])
            centres[rows] = np.average(self.points[rows], axis=0, weights=np.repeat(1 / sizes, sizes))
        return centres

    def islands(self) -> Iterator[Sequence[BMEdge | BMFace]]:
        """Groups of selected faces that share edges, or of selected edges that share vertices."""
        if self._by_faces:
            faces = (face for face in self.mesh.faces if face.select and all_selected(face))
            return _connected(faces, lambda face: (it for edge in face.edges for it in edge.link_faces))
        # In edge mode, an unselected edge between two selected ones does not join them.
        by_vertices = "VERT" in self.mesh.select_mode
        edges = (edge for edge in self.mesh.edges if (by_vertices or edge.select) and all_selected(edge))
        return _connected(edges, lambda edge: (it for vertex in edge.verts for it in vertex.link_edges))

    def read_back(self, rows: Indices) -> Array:
        return vectors(self.vertices[row].co for row in rows.tolist())

    def active_point(self) -> Array | None:
        active = self.mesh.select_history.active
        if active is None:
            return None
        corners = [active] if isinstance(active, BMVert) else active.verts
        return np.asarray(vectors(vertex.co for vertex in corners).mean(axis=0))


def _selected_vertices(mesh: BMesh, count: int) -> tuple[Sequence[BMVert], Array]:
    """With their positions. Visiting vertices takes most of Apply's time, so this visits few, and once.

    Blender's `count` of the selected ones is too high after a script has removed some.
    """
    mesh.verts.ensure_lookup_table()
    if count == len(mesh.verts):
        points = vectors(vertex.co for vertex in mesh.verts if vertex.select)
        if len(points) == count:
            return cast(Sequence[BMVert], mesh.verts), points
    vertices = _selected_patches(mesh, count) if 0 < count < FEW_VERTICES * len(mesh.verts) else []
    if len(vertices) != count:
        vertices = list(itertools.islice((vertex for vertex in mesh.verts if vertex.select), count))
    return vertices, vectors(vertex.co for vertex in vertices)


def _selected_patches(mesh: BMesh, count: int) -> list[BMVert]:
    """The selected vertices that faces join to one in a sample of the mesh. Small patches may be missed."""
    share = min(_HITS / count, FEW_VERTICES)
    rows = bulk.sample(len(mesh.verts), int(share * len(mesh.verts)))
    found = [vertex for vertex in map(mesh.verts.__getitem__, rows.tolist()) if vertex.select]
    seen = set(found)
    for vertex in found:  # The list grows.
        for other in (corner for face in vertex.link_faces for corner in face.verts):
            if other.select and other not in seen:
                seen.add(other)
                found.append(other)
    return found


def all_selected(element: BMEdge | BMFace) -> bool:
    return all(vertex.select for vertex in element.verts)


def _connected(
    elements: Iterable[_Element], neighbours: Callable[[_Element], Iterable[_Element]]
) -> Iterator[list[_Element]]:
    waiting = dict.fromkeys(elements)
    while waiting:
        island = [waiting.popitem()[0]]
        for element in island:
            for other in neighbours(element):
                if other in waiting:
                    del waiting[other]
                    island.append(other)
        yield island


class Vertices(EditTargets):
    edited: Sequence[EditedMesh]

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        vertex_mode, edge_mode, _ = present(self.scene.tool_settings).mesh_select_mode
        self.edited = [
            EditedMesh(obj, by_faces=not (vertex_mode or edge_mode)) for obj in selection.objects()
        ]


class EditedArmature(EditedObject):
    """The points are the selected ends of bones. As in Blender, a joint counts once for each bone at it."""

    def __init__(self, obj: Object, visible: set[EditBone]) -> None:
        super().__init__(obj)
        self.data = cast(Armature, obj.data)
        self.bones = self.data.edit_bones
        bones = list(self.bones)
        rows = {bone: row for row, bone in enumerate(bones)}
        self.ends = self.read_ends()
        # Ends that are one joint share a number: a connected bone's head has that of its parent's tail.
        self.joints = np.arange(2 * len(bones)).reshape(-1, 2)
        for row, bone in enumerate(bones):
            if bone.use_connect and bone.parent:
                self.joints[row, HEAD] = 2 * rows[bone.parent] + TAIL
        flags = []
        for bone in bones:
            is_visible = bone in visible
            head, tail = bone.select or bone.select_head, bone.select or bone.select_tail
            flags.append([is_visible and head, is_visible and tail])
        self.selected = np.isin(self.joints, self.joints[np.array(flags, dtype=bool).reshape(-1, 2)])
        self.points = self.ends[self.selected]

    def centres(self) -> Array:
        """A bone rotates about its head. Connected bones stay connected, so they share the first one's."""
        centres = self.ends.reshape(-1, 3).copy()
        whole = self.selected[:, HEAD] & self.selected[:, TAIL]
        above = self.joints[:, HEAD] // 2  # the parent of a connected bone, or else the bone itself
        first = np.where(whole[above], above, np.arange(len(above)))
        while (first[first] != first).any():  # Each pass doubles the distance up the chain.
            first = first[first]
        centres[self.joints[whole, TAIL]] = self.ends[first[whole], HEAD]
        return np.asarray(centres[self.joints][self.selected])

    def active_point(self) -> Array | None:
        return None if self.bones.active is None else np.array(self.bones.active.head, dtype=np.float64)

    def read_back(self, rows: Indices) -> Array:
        return np.asarray(self.read_ends()[self.selected][rows])

    def read_ends(self) -> Array:
        """The head and the tail of each bone as they are now, (n, 2, 3)."""
        return np.stack([bulk.points(self.bones, name) for name in ("head", "tail")], axis=1)

    def matrices(self) -> Array:
        """The matrices of all bones as they are now, in the object's own space."""
        return bulk.matrices(self.bones, "matrix")


class EditBones(EditTargets):
    edited: Sequence[EditedArmature]

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        visible = set(selection.visible_bones)
        armatures = (EditedArmature(obj, visible) for obj in selection.objects())
        self.edited = [armature for armature in armatures if len(armature.points)]
