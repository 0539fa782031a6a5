"""Has Blender evaluate modifiers as a render would, where the viewport shows less."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from bpy.types import ID, Modifier, MultiresModifier, NodeTree, Object, ViewLayer

from ..data.rollback import Rollback
from ..keys.unkeyed import keyed_paths
from .references import is_simulation

# These move by themselves, with no keys.
_TIMED = {"BUILD", "MESH_CACHE", "MESH_SEQUENCE_CACHE", "OCEAN", "WAVE"}


def driven_paths(block: ID) -> set[str]:
    data = getattr(block, "animation_data", None)
    return {curve.data_path for curve in data.drivers if not curve.mute} if data else set()


def animated_paths(block: ID) -> set[str]:
    """Those that a driver or any clip in use sets."""
    return driven_paths(block) | keyed_paths(block)


def may_show(modifier: Modifier) -> bool:
    """Whether it is on in the viewport or in a render, at any frame."""
    if modifier.show_viewport or modifier.show_render:
        return True
    animated = animated_paths(modifier.id_data)
    return any(modifier.path_from_id(name) in animated for name in ("show_viewport", "show_render"))


def node_types(modifier: Modifier) -> set[str]:
    """The kinds of geometry node that are plugged into something, in the modifier's tree and its groups."""
    top: NodeTree | None = getattr(modifier, "node_group", None)
    trees, found = [top] if top else [], set()
    for tree in trees:
        for node in tree.nodes:
            if not node.mute and any(output.is_linked for output in node.outputs):
                found.add(node.bl_idname)
                if (group := getattr(node, "node_tree", None)) and group not in trees:
                    trees.append(group)
    return found


def moves_by_itself(obj: Object) -> bool:
    return any(it.type in _TIMED or "GeometryNodeInputSceneTime" in node_types(it) for it in obj.modifiers)


@contextmanager
def as_rendered(objects: Iterable[Object], view_layer: ViewLayer) -> Iterator[None]:
    """Inside the block, the modifiers that only a render shows are on in the viewport too."""
    rollback = Rollback()
    try:
        for obj in objects:
            for modifier in obj.modifiers:
                _show(obj, modifier, rollback)
        yield
    finally:
        if rollback.mark():
            rollback.undo()
            view_layer.update()


def _show(obj: Object, modifier: Modifier, rollback: Rollback) -> None:
    if isinstance(modifier, MultiresModifier) and modifier.levels < modifier.render_levels:
        rollback.set(modifier, "levels", modifier.render_levels)
    # Subdivision is slow and has no axes. A simulation would lose its cache.
    has_state = modifier.type != "NODES" or "GeometryNodeSimulationOutput" in node_types(modifier)
    if modifier.show_viewport or modifier.type == "SUBSURF" or (has_state and is_simulation(modifier)):
        return
    if may_show(modifier):
        drivers = obj.animation_data.drivers if obj.animation_data else None
        if drivers and (driver := drivers.find(modifier.path_from_id("show_viewport"))):
            rollback.set(driver, "mute", True)
        rollback.set(modifier, "show_viewport", True)
