"""The targets of the other Edit Modes: curves, surfaces, lattices, metaballs, Grease Pencil and point clouds.

Blender's own Rotate moves these points. They are read here for the pivot, the preview and the check.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol, cast

import bpy
import numpy as np
from bpy.types import (
    Curve,
    FloatVectorAttribute,
    Lattice,
    MetaBall,
    Object,
    Scene,
)

from ...core import linear
from ...core.arrays import Array, Indices, Mask
from ..data import bulk
from ..data.bulk import BulkCollection
from ..data.items import bone_or_object, present, world_matrix
from ..settings import Request
from . import header
from .base import Selection
from .edit_mode import EditedObject, EditTargets

_HANDLES = ("handle_left", "handle_right")


@dataclass
class PointList:
    """One property of positions in one of Blender's collections, and which of them are selected."""

    collection: BulkCollection
    name: str
    selected: Mask
    width: int = 3  # 4 with a weight
    curves: Indices | None = None  # the curve that each point is on, if lines join them
    knots: "PointList | None" = None  # if these are Bézier handles, their control points
    as_one: Mask | bool = False  # whether a point shares its curve's origin under Individual Origins
    layer: Array = field(default_factory=lambda: np.eye(4))  # into the object's own space

    def stored(self) -> bulk.Stored:
        return bulk.get(self.collection, self.name, np.float32, self.width)

    @cached_property
    def positions(self) -> Array:
        """In the object's own space, as they were when first asked for."""
        return np.asarray(self.stored()[:, :3] @ self.layer[:3, :3].T + self.layer[:3, 3])


def point_lists(obj: Object, scene: Scene) -> list[PointList]:
    """Ask again after any edit, since Blender may have moved the data in memory."""
    return list(_READERS[obj.type](obj, scene))


def _selected(points: BulkCollection, name: str = "select") -> Mask:
    return bulk.get(points, name, np.bool_)


def _of_splines(obj: Object, scene: Scene) -> Iterator[PointList]:
    for spline in cast(Curve, obj.data).splines:
        points = spline.bezier_points if spline.type == "BEZIER" else spline.points
        shown, curve = ~_selected(points, "hide"), np.zeros(len(points), dtype=np.intp)
        if spline.type != "BEZIER":
            rows = np.arange(len(points)) // max(1, spline.point_count_u)  # A surface has several.
            yield PointList(points, "co", _selected(points) & shown, width=4, curves=rows)
            continue
        knots = PointList(points, "co", _selected(points, "select_control_point") & shown, curves=curve)
        yield knots
        for name, flag in zip(_HANDLES, ("select_left_handle", "select_right_handle"), strict=True):
            yield PointList(points, name, _selected(points, flag) & shown, knots=knots)


def _of_lattice(obj: Object, scene: Scene) -> Iterator[PointList]:
    lattice = cast(Lattice, obj.data)
    rows = np.arange(len(lattice.points)) // lattice.points_u
    yield PointList(lattice.points, "co_deform", _selected(lattice.points), curves=rows)


def _of_metaball(obj: Object, scene: Scene) -> Iterator[PointList]:
    elements = cast(MetaBall, obj.data).elements
    yield PointList(elements, "co", _selected(elements))


class _Geometry(Protocol):
    @property
    def attributes(self) -> "bpy.types.AttributeGroup": ...


def _attribute(geometry: _Geometry, name: str, curves: Indices, default: float) -> Array:
    """A number for each point, from an attribute of the points or of their curves."""
    attribute = geometry.attributes.get(name)
    if attribute is None:
        return np.full(len(curves), default, dtype=np.float64)
    dtype = {"BOOLEAN": np.bool_, "FLOAT": np.float32}.get(attribute.data_type, np.int32)
    values = bulk.get(attribute.data, "value", dtype).astype(np.float64)
    return values[curves] if attribute.domain == "CURVE" else values


def _of_attributes(geometry: _Geometry, offsets: BulkCollection | None, layer: Array) -> Iterator[PointList]:
    """`offsets` has the first point of each curve, and then the number of points. A point cloud has none."""
    positions = cast(FloatVectorAttribute | None, geometry.attributes.get("position"))
    if positions is None or not len(positions.data):
        return
    starts = np.arange(len(positions.data) + 1) if offsets is None else bulk.get(offsets, "value", np.int32)
    curves = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    # Without the attribute, everything is selected.
    selected = _attribute(geometry, ".selection", curves, default=1) > 0
    is_bezier = _attribute(geometry, "curve_type", curves, default=0) == 2
    knots = PointList(positions.data, "vector", selected, curves=curves, as_one=~is_bezier, layer=layer)
    yield knots
    for name in _HANDLES if is_bezier.any() else ():
        if handles := cast(FloatVectorAttribute | None, geometry.attributes.get(name)):
            selected = is_bezier & (_attribute(geometry, f".selection_{name}", curves, default=1) > 0)
            yield PointList(handles.data, "vector", selected, knots=knots, layer=layer)


def _of_hair(obj: Object, scene: Scene) -> Iterator[PointList]:
    hair = cast(bpy.types.Curves, obj.data)
    return _of_attributes(hair, hair.curve_offset_data, np.eye(4))


def _of_point_cloud(obj: Object, scene: Scene) -> Iterator[PointList]:
    return _of_attributes(cast(_Geometry, obj.data), None, np.eye(4))


def _locked_materials(obj: Object) -> list[int]:
    styles = (slot.material and slot.material.grease_pencil for slot in obj.material_slots)
    return [index for index, style in enumerate(styles) if style and (style.lock or style.hide)]


class _Frame(Protocol):
    """This and the next are of Blender 4.3 and later, which the type stubs do not describe."""

    select: bool
    drawing: _Geometry


class _Layer(Protocol):
    hide: bool
    lock: bool
    parent_group: "_Layer | None"
    parent: Object | None
    parent_bone: str
    matrix_local: Sequence[Sequence[float]]
    matrix_parent_inverse: Sequence[Sequence[float]]
    frames: Sequence[_Frame]

    def get_frame_at(self, frame_number: int, /) -> _Frame | None: ...


def _is_editable(layer: _Layer | None) -> bool:
    return layer is None or (not (layer.hide or layer.lock) and _is_editable(layer.parent_group))


def _of_drawings(obj: Object, scene: Scene) -> Iterator[PointList]:
    multiframe = getattr(scene.tool_settings, "use_grease_pencil_multi_frame_editing", False)
    locked = _locked_materials(obj)
    for layer in filter(_is_editable, cast(Sequence[_Layer], getattr(obj.data, "layers", ()))):
        matrix = np.array(layer.matrix_local, dtype=np.float64)
        if layer.parent:
            parent = world_matrix(bone_or_object(layer.parent, layer.parent_bone))
            matrix = (
                np.linalg.pinv(world_matrix(obj)) @ parent @ np.array(layer.matrix_parent_inverse) @ matrix
            )
        frames = [
            layer.get_frame_at(scene.frame_current),
            *(it for it in layer.frames if multiframe and it.select),
        ]
        for drawing in dict.fromkeys(frame.drawing for frame in frames if frame and frame.drawing):
            offsets = drawing.curve_offsets  # type: ignore[attr-defined]
            for points in _of_attributes(drawing, offsets, matrix):
                curves = present((points.knots or points).curves)
                points.selected &= ~np.isin(_attribute(drawing, "material_index", curves, default=0), locked)
                yield points


def _of_strokes(obj: Object, scene: Scene) -> Iterator[PointList]:
    """The Grease Pencil of Blender 4.2."""
    data, locked = cast("bpy.types.GreasePencil", obj.data), _locked_materials(obj)
    for layer in data.layers:
        if layer.hide or layer.lock:
            continue
        frames = [it for it in layer.frames if it == layer.active_frame or (data.use_multiedit and it.select)]
        matrix = np.array(layer.matrix_layer, dtype=np.float64)
        if layer.parent:
            parent = world_matrix(bone_or_object(layer.parent, layer.parent_bone))
            matrix = np.linalg.pinv(world_matrix(obj)) @ parent @ np.array(layer.matrix_inverse) @ matrix
        for stroke in (stroke for frame in frames for stroke in frame.strokes):
            if stroke.material_index not in locked:
                curve = np.zeros(len(stroke.points), dtype=np.intp)
                yield PointList(
                    stroke.points, "co", _selected(stroke.points), curves=curve, as_one=True, layer=matrix
                )


_READERS: dict[str, Callable[[Object, Scene], Iterator[PointList]]] = {
    "CURVE": _of_splines,
    "SURFACE": _of_splines,
    "LATTICE": _of_lattice,
    "META": _of_metaball,
    "CURVES": _of_hair,
    "POINTCLOUD": _of_point_cloud,
    "GREASEPENCIL": _of_drawings,
    "GPENCIL": _of_strokes,
}


def _joined(parts: Iterator[Array]) -> Array:
    return np.concatenate([np.empty((0, 3)), *parts])


class EditedPoints(EditedObject):
    def __init__(self, obj: Object, scene: Scene) -> None:
        super().__init__(obj)
        self._scene, self.lists = scene, point_lists(obj, scene)
        self.points = _joined(it.positions[it.selected] for it in self.lists)

    def knot_rows(self) -> Indices:
        """The rows that are no handles. Blender may recalculate a handle that it has rotated."""
        return np.flatnonzero(np.concatenate([np.full(it.selected.sum(), not it.knots) for it in self.lists]))

    def links(self) -> Indices:
        """The pairs of points that a line joins. They count all points, one list after another."""
        pairs, starts, start = [np.empty((0, 2), dtype=np.intp)], {}, 0
        for points in self.lists:
            starts[id(points)] = start
            if points.knots:
                pairs.append(
                    np.flatnonzero(points.selected)[:, None] + np.array([starts[id(points.knots)], start])
                )
            elif points.curves is not None:
                pairs.append(
                    np.flatnonzero(np.diff(points.curves) == 0)[:, None] + np.array([start, start + 1])
                )
            start += len(points.selected)
        return np.concatenate(pairs)

    def anchors(self) -> Array:
        """As in Blender's pivots, a handle counts as its control point if that is selected too."""
        return _joined(
            np.where(it.knots.selected[:, None], it.knots.positions, it.positions)[it.selected]
            if it.knots
            else it.positions[it.selected]
            for it in self.lists
        )

    def centres(self) -> Array:
        """As in Blender: the middle of what is selected of a hair or a stroke, or else each point."""
        return _joined(_centres(it.knots or it)[it.selected] for it in self.lists)

    def active_point(self) -> Array | None:
        """Blender tells it only by moving the 3D cursor there. With none, its Rotate takes the median."""
        cursor, area = present(self._scene.cursor), header.viewport()
        before, found = cursor.location.copy(), self.anchors().mean(axis=0)
        if area and self.obj == bpy.context.active_object:
            with bpy.context.temp_override(area=area):
                if "FINISHED" in cast(set[str], bpy.ops.view3d.snap_cursor_to_active()):
                    found = linear.carry(linear.inverse_or_nan(self.world), np.array(cursor.location[:]))
            cursor.location = before
            present(
                bpy.context.view_layer
            ).update()  # Otherwise the preview would later take this for an edit.
        return np.asarray(found)

    def read_back(self, rows: Indices) -> Array:
        now = zip(point_lists(self.obj, self._scene), self.lists, strict=True)
        return np.asarray(_joined(new.positions[old.selected] for new, old in now)[rows])


def _centres(knots: PointList) -> Array:
    positions = knots.positions
    if knots.curves is None:
        return positions
    counts = np.bincount(knots.curves, knots.selected)[knots.curves, None]
    sums = np.column_stack(
        [np.bincount(knots.curves, it * knots.selected)[knots.curves] for it in positions.T]
    )
    return np.where((counts > 0) & np.reshape(knots.as_one, (-1, 1)), sums / np.maximum(counts, 1), positions)


class ControlPoints(EditTargets):
    edited: Sequence[EditedPoints]

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self.edited = [EditedPoints(obj, self.scene) for obj in selection.objects()]

    def origins(self) -> Array:
        """Lattices and surfaces have no origins of their own, so Blender takes the median."""
        if self.edited[0].obj.type not in ("LATTICE", "SURFACE"):
            return super().origins()
        points = np.concatenate([edited.in_world(edited.points) for edited in self.edited])
        return np.broadcast_to(points.mean(axis=0), points.shape)

    def pivot_points(self, request: Request) -> Array:
        return np.concatenate([edited.in_world(edited.anchors()) for edited in self.edited])
