"""Loads a hinge into the panel, and finds it again after its part has moved or is selected anew."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from bpy.types import Context, Object, PoseBone

from ..core import simplest
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.simplest import FLOAT32_NOISE
from ..core.steps import Step, Steps, Vector, as_vector
from ..scene.data.bulk import stored
from ..scene.data.items import Item, name_of, owner_of, present
from ..scene.data.tolerances import NOISE, position_tolerance
from . import settings
from .fields import OBJECT_AND_POSE
from .settings import Settings
from .settings import hinge as kept_hinge
from .settings.hinge import HingeSettings
from .settings.step import DEFAULT_STEP

if TYPE_CHECKING:
    from ..pick.picking import Axis

Take = Literal["BOTH", "AXIS", "PIVOT"]


def active_step(panel: Settings) -> Step:
    """The step whose axis the dial and Make Hinge use."""
    return panel.active.read() if panel.active else DEFAULT_STEP


def load(context: Context, axis: "Axis", item: Item | None, take: Take = "BOTH", keep: bool = True) -> None:
    """Give the active step the axis, and the panel the pivot. If both are taken, the item can keep them."""
    from ..pick.hinge import Hinge

    panel, pivot = settings.of(context), stored(axis.point).tolist()
    hinge = Hinge.on(item, axis) if item else None
    if take != "PIVOT":
        settings.check_format(panel.version)
        step = panel.active or panel.add_step()
        step.write_axis(simplest.direction(axis.direction, FLOAT32_NOISE))
        step.enabled, panel.space = True, "WORLD"
        panel.axis_source.write(axis.source, item, hinge)
        panel.axis_source.loaded = json.dumps(step.read_axis())
    if take != "AXIS":
        panel.point, panel.pivot = pivot, "POINT"
        panel.pivot_source.write(axis.source, item, hinge)
        panel.pivot_source.loaded = json.dumps(pivot)
    if keep and take == "BOTH" and item and hinge:
        kept_hinge.keep(axis.source, item, hinge)
    _mark_part(context)


def load_clicked(context: Context, axis: "Axis", clicked: Object | None) -> None:
    """A click on an unselected object, such as a door's frame, does not replace a hinge of its own."""
    part = _active_part(context)
    if isinstance(part, PoseBone):  # The mesh that was clicked does not move as the bone does.
        load(context, axis, part)
    else:
        load(context, axis, clicked, keep=bool(clicked and (clicked.select_get() or not _has_own(clicked))))


def load_own(context: Context, item: Item) -> None:
    """Load the axis of the item's hinge Empty, or else the hinge that it keeps."""
    from ..pick.hinge import axis_of
    from ..pick.picking import Axis

    if empty := _empty_of(item):
        load(context, axis_of(empty), empty, keep=False)
        return
    kept = kept_hinge.of(item)
    if kept is None:
        raise ExactRotateError(f"{item.name} has no hinge: pick an edge, a face or a hole of it first")
    keeper, hinge = item if isinstance(item, PoseBone) else kept.item_on(item), kept.read()
    hinge.check(keeper)
    point, direction = hinge.in_world(keeper)
    load(context, Axis(direction, point, kept.what, hinge.is_normal), keeper, keep=False)


def loadable(context: Context) -> list[Object]:
    """The objects to offer Load Hinge for: one that has moved, and the active one if its hinge is unused."""
    moved, active = has_moved(context), context.active_object
    unused = active if active and not _is_in_use(settings.of(context), active) else None
    return [obj for obj in dict.fromkeys([moved, unused]) if obj and (_empty_of(obj) or kept_hinge.of(obj))]


def _is_in_use(panel: Settings, obj: Object) -> bool:
    if empty := _empty_of(obj):
        return all(source and source.owner == empty.name for source in sources(panel))
    return all(source and source.owner == obj.name and source.is_stored_on(obj) for source in sources(panel))


def unlink(context: Context) -> None:
    for name in ("axis_source", "pivot_source"):
        settings.of(context).property_unset(name)
    _mark_part(context)


def is_picked(panel: Settings) -> bool:
    """Whether the panel rotates about a line through a point that was picked."""
    return panel.value_in("space", "OBJECT") == "WORLD" and sources(panel)[1] is not None


def hand_to_part(context: Context) -> None:
    """Let the part that has just rotated keep the panel's hinge, even if it was picked on another."""
    from ..pick.hinge import Hinge
    from ..pick.picking import Axis

    (axis, pivot), part = sources(settings.of(context)), _active_part(context)
    if axis is None or pivot is None or part is None or _empty_of(part):
        return
    kept = kept_hinge.of(part)
    if kept is None or kept.local != axis.local:
        hinge = Hinge.on(part, Axis(np.array(axis.value), np.array(pivot.value), axis.what))
        if hinge:
            kept_hinge.keep(axis.what, part, hinge)


def is_behind(context: Context) -> bool:
    """Whether a part with a hinge of its own has been selected, or the hinge in use has moved."""
    if context.mode not in OBJECT_AND_POSE or (context.screen and context.screen.is_animation_playing):
        return False
    return bool(_newly_selected(context) or has_moved(context))


def catch_up(context: Context) -> None:
    """Load the hinge of the newly selected part, or else the one in use from where it is now."""
    if part := _newly_selected(context):
        load_own(context, part)
        return
    panel = settings.of(context)
    axis, pivot = sources(panel)
    if axis and axis.local:
        old, new = axis.value, _direction(axis, _checked_owner(context, axis))
        for step in panel.steps:
            if step.read_axis() == old:
                step.write_axis(new)
                axis.loaded = json.dumps(step.read_axis())
    if pivot and pivot.local:
        panel.point = _point(pivot, _checked_owner(context, pivot))
        pivot.loaded = json.dumps(panel.point[:])


def _active_part(context: Context) -> Item | None:
    """The active bone, or the active object or its topmost selected parent. None unless it is selected."""
    if context.mode == "POSE":
        bone = context.active_pose_bone
        return bone if bone in (context.selected_pose_bones or ()) else None
    part = present(context.view_layer).objects.active
    if part is None or not part.select_get():
        return None
    while part.parent and part.parent.select_get():
        part = part.parent
    return part


def _mark_part(context: Context) -> None:
    """This is stored with the panel's axis, so that undo takes both back together."""
    part = _active_part(context)
    settings.of(context).axis_source.part = name_of(part) if part else ""


def _newly_selected(context: Context) -> Item | None:
    """The active part, if it has a hinge of its own and the panel's was loaded for another."""
    panel, part = settings.of(context), _active_part(context)
    if part is None or not _has_own(part):
        return None
    return None if panel.is_property_set("axis_source") and panel.axis_source.part == name_of(part) else part


def _has_own(item: Item) -> bool:
    kept = kept_hinge.of(item)
    return bool(_empty_of(item) or (kept and bool(kept.bone) == isinstance(item, PoseBone)))


def _empty_of(item: Item) -> Object | None:
    from ..pick.hinge import empties_of

    return next(empties_of(item), None) if isinstance(item, Object) else None


def sources(panel: Settings) -> tuple[HingeSettings | None, HingeSettings | None]:
    """Where the axis and the pivot were picked. Each is None once it has been edited."""
    axis = pivot = None
    if panel.is_property_set("axis_source") and panel.space == "WORLD":
        in_use = [step.read_axis() for step in panel.steps if step.enabled]
        axis = panel.axis_source if panel.axis_source.value in in_use else None
    if panel.is_property_set("pivot_source") and panel.pivot == "POINT":
        pivot = panel.pivot_source if panel.pivot_source.value == as_vector(panel.point) else None
    return axis, pivot


def has_moved(context: Context) -> Object | None:
    """The object of the picked axis or pivot, if it has moved since. This is cheap enough for a redraw."""
    axis, pivot = sources(settings.of(context))
    for source, locate in ((axis, _direction), (pivot, _point)):
        obj = present(context.scene).objects.get(source.owner) if source and source.local else None
        if source is None or obj is None:
            continue
        try:
            if locate(source, source.item_on(obj)) != source.value:
                return obj
        except ExactRotateError:
            return obj
    return None


def steps_at(context: Context, steps: Steps, frame: int) -> Steps:
    """The steps, with the picked axis taken from where its owner is at a frame."""
    source, _ = sources(settings.of(context))
    if not (source and source.local and source.value in [step.axis for step in steps.items]):
        return steps
    with _owner_at(context, source, frame) as item:
        direction = _direction(source, item)
    items = (replace(step, axis=direction) if step.axis == source.value else step for step in steps.items)
    return replace(steps, items=tuple(items))


def point_at(context: Context, point: Vector, frame: int) -> Vector:
    """The point or, if it is the picked pivot, where its owner has it at a frame."""
    _, source = sources(settings.of(context))
    if not (source and source.local and source.value == point):
        return point
    with _owner_at(context, source, frame) as item:
        return _point(source, item)


def _direction(source: HingeSettings, item: Item) -> Vector:
    """The axis where the item has it now. Within rounding noise, it keeps the digits that were loaded."""
    loaded, now = present(source.value), source.read().in_world(item)[1]
    if np.abs(unit(now) - unit(loaded)).max() <= NOISE:
        return loaded
    return simplest.direction(now, FLOAT32_NOISE)


def _point(source: HingeSettings, item: Item) -> Vector:
    loaded, now = present(source.value), source.read().in_world(item)[0]
    same = np.abs(now - loaded).max() <= position_tolerance(np.abs(now).max())
    return loaded if same else as_vector(now)


def unit(vector: Array | Vector) -> Array:
    return np.asarray(np.array(vector) / math.hypot(*vector))


def _owner(context: Context, source: HingeSettings) -> Item:
    """Find the hinge's item by its name or, after a rename, as the one object that stores this hinge."""
    objects = present(context.scene).objects
    named = objects.get(source.owner)
    if named:
        return source.item_on(named)
    keepers = [obj for obj in objects if source.is_stored_on(obj)]
    if len(keepers) != 1:
        raise ExactRotateError(
            f"the hinge belongs to {source.owner}, which is not in the scene: "
            "pick it again, or click the X beside it"
        )
    return source.item_on(keepers[0])


def _checked_owner(context: Context, source: HingeSettings) -> Item:
    item = _owner(context, source)
    source.read().check(item)
    return item


@contextmanager
def _owner_at(context: Context, source: HingeSettings, frame: int) -> Iterator[Item]:
    """The item that the hinge moves with, while the scene shows a frame."""
    from ..scene.evaluate.player import Player

    view_layer, item = present(context.view_layer), _checked_owner(context, source)
    view_layer.update()
    with Player([owner_of(item)], view_layer, in_real_scene=True) as player:
        player.go_to(frame)
        yield item
