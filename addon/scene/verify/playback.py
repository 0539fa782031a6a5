"""Has Blender evaluate other frames, and leaves the scene as it was. Most go to a temporary scene."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import bpy
from bpy.types import ID, Depsgraph, Object, Scene, ViewLayer

from ...core.report import Remark
from ..data.items import present
from ..data.rollback import Rollback
from ..fcurves import slots
from ..fcurves.actions import ActionSlot
from ..fcurves.unassigned import marked_copies
from ..fcurves.unkeyed import AnimatedValues
from .moments import Moment, animation_data
from .references import References


class Player:
    def __init__(self, scene: Scene) -> None:
        self._scene, self._swapped = scene, Rollback()
        self._clips: tuple[ActionSlot, ...] = ()
        self._copies = marked_copies()

    def evaluate(self, moment: Moment) -> Depsgraph:
        if moment.clips != self._clips:
            self.play(moment.clips)
        whole, part = divmod(moment.frame, 1)
        self._scene.frame_set(int(whole), subframe=part)
        # Updating this view layer would write its values back to the real objects.
        return present(self._scene.view_layers[0].depsgraph)

    def play(self, clips: tuple[ActionSlot, ...]) -> None:
        """Make each clip the only one of its object, or with no clips put all back."""
        self._swapped.undo()
        self._clips = clips
        for clip in clips:
            owner, action = clip.owner, clip.action
            if not clip.users:  # The operation may have given the object a copy since.
                action = self._copies.get((owner.name, action.name_full), action)
            if owner.animation_data is None:
                owner.animation_data_create()
                self._swapped.on_undo(owner.animation_data_clear)
            data = present(owner.animation_data)
            self._swapped.set(data, "use_nla", False)
            slots.swap(data, action, clip.identifier, self._swapped)


@contextmanager
def playback(objects: Iterable[Object], view_layer: ViewLayer, moments: Sequence[Moment]) -> Iterator[Player]:
    """For these moments of the objects. Whatever they depend on is evaluated with them."""
    real: Scene = view_layer.id_data
    # Playing another action costs its object its unkeyed pose.
    values = AnimatedValues() if any(moment.clips for moment in moments) else None
    scene = bpy.data.scenes.new("Exact Rotate")
    player = Player(scene)
    try:
        scene.frame_start, scene.frame_end = real.frame_start, real.frame_end
        for name in ("fps", "fps_base", "use_simplify", "simplify_subdivision"):
            setattr(scene.render, name, getattr(real.render, name))
        for obj in objects:
            present(scene.collection).objects.link(obj)
        yield player
    finally:
        player.play(())
        bpy.data.scenes.remove(scene)
        view_layer.update()
        if values:
            values.restore(view_layer)


@contextmanager
def at_frame(objects: Iterable[Object], view_layer: ViewLayer, frame: int) -> Iterator[set[tuple[ID, str]]]:
    """Show a frame in the real scene, if that can move the objects, and come back with all unkeyed poses.

    The caller adds the properties that it has keyed to the set, and those then show their new keys.
    """
    scene: Scene = view_layer.id_data
    current, keyed = (scene.frame_current, scene.frame_subframe), set[tuple[ID, str]]()
    if current == (frame, 0) or not animation_data(References().dependencies(objects)):
        yield keyed
        return
    view_layer.update()
    values = AnimatedValues()
    try:
        scene.frame_set(frame)
        yield keyed
    finally:
        scene.frame_set(current[0], subframe=current[1])
        values.restore(view_layer, except_for=keyed)


def playable(objects: Sequence[Object], references: References) -> tuple[list[Object], list[Remark]]:
    """Those that can be evaluated at other frames, and a note on each that a simulation moves.

    Evaluating a simulation could reset its cache. Rigid bodies are safe, but play only their keys.
    """
    simulated = references.simulated(objects)
    reason = "it depends on a simulation, which was not checked; play or bake it again"
    notes = [
        Remark(obj.name, "simulation-unchecked", reason)
        for obj in objects
        if obj in simulated
        or (obj.rigid_body and obj.rigid_body.type == "ACTIVE" and not obj.rigid_body.kinematic)
    ]
    return [obj for obj in objects if obj not in simulated], notes
