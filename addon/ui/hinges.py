"""Loads a picked hinge into the panel, and finds it again after its object has moved."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from bpy.types import Context, Object

from ..core import simplest
from ..core.arrays import Array
from ..core.errors import ExactRotateError
from ..core.simplest import FLOAT32_NOISE
from ..core.steps import Step, Steps, Vector, as_vector
from ..scene.data.bulk import stored
from ..scene.data.items import Item, owner_of, present
from ..scene.data.tolerances import NOISE, position_tolerance
from . import settings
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


def load(panel: Settings, axis: "Axis", item: Item | None, take: Take = "BOTH") -> None:
    """Give the active step the axis, and the panel the pivot. If both are taken, the item stores them."""
    from ..pick.hinge import Hinge

    pivot = stored(axis.point).tolist()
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
    if take == "BOTH" and item and hinge:
        kept_hinge.keep(axis.source, item, hinge)


def load_kept(panel: Settings, obj: Object) -> None:
    from ..pick.picking import Axis

    kept = kept_hinge.of(obj)
    if kept is None:
        raise ExactRotateError(f"{obj.name} has no hinge: pick an edge, a face or a hole of it first")
    item, hinge = kept.item_on(obj), kept.read()
    hinge.check(item)
    point, direction = hinge.in_world(item)
    load(panel, Axis(direction, point, kept.what, hinge.is_normal), item)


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
    if np.abs(_unit(now) - _unit(np.array(loaded))).max() <= NOISE:
        return loaded
    return simplest.direction(now, FLOAT32_NOISE)


def _point(source: HingeSettings, item: Item) -> Vector:
    loaded, now = present(source.value), source.read().in_world(item)[0]
    same = np.abs(now - loaded).max() <= position_tolerance(np.abs(now).max())
    return loaded if same else as_vector(now)


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)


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


@contextmanager
def _owner_at(context: Context, source: HingeSettings, frame: int) -> Iterator[Item]:
    """The item that the hinge moves with, while the scene shows a frame."""
    from ..scene.evaluate.player import Player

    view_layer, item = present(context.view_layer), _owner(context, source)
    source.read().check(item)
    view_layer.update()
    with Player([owner_of(item)], view_layer, in_real_scene=True) as player:
        player.go_to(frame)
        yield item
