"""Plays other frames and other clips, records what Blender shows, and leaves the scene as it was."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from typing import NamedTuple, Self

import bpy
import numpy as np
from bpy.types import ID, Action, Depsgraph, Object, Scene, ViewLayer
from numpy.typing import ArrayLike

from ...core.arrays import Array
from ...core.report import Progress, Remark, no_progress
from ..data import bulk, units
from ..data.items import Item, owner_of, present
from ..data.rollback import Rollback
from ..data.rotation_modes import MODES
from ..keys import slots
from ..keys.actions import ActionSlot, marked_copies
from ..keys.unkeyed import AnimatedValues
from .moments import Moment, animation_data
from .references import References


class Quantity(NamedTuple):
    """Something to record of each evaluated item."""

    neutral: ArrayLike  # the value for no item, which also gives the shape
    of_item: Callable[[Item], ArrayLike]
    of_all_bones: Callable[[Object], Array] | None = None  # a quicker way, for the bones of an armature


def _bone_worlds(armature: Object) -> Array:
    in_armature = bulk.matrices(present(armature.pose).bones, "matrix")
    return np.asarray(np.array(bulk.rows(armature.matrix_world), np.float64) @ in_armature)


def _rotation_channels(item: Item) -> tuple[float, ...]:
    """The four channels of the item's rotation mode. Euler angles are padded with a zero."""
    return (*getattr(item, MODES[item.rotation_mode].attribute)[:], 0.0)[:4]


WORLD = Quantity(np.eye(4), lambda item: bulk.rows(owner_of(item).matrix_world), _bone_worlds)
BASIS = Quantity(
    np.eye(4),
    lambda item: bulk.rows(item.matrix_basis),
    lambda armature: bulk.matrices(present(armature.pose).bones, "matrix_basis"),
)
LOCATION = Quantity(np.zeros(3), lambda item: item.location[:])
ROTATION = Quantity(np.zeros(4), _rotation_channels)


class Player:
    """Shows moments of some objects, and of all that they depend on, inside a `with` block.

    It plays them in a temporary scene, which leaves the real objects alone. `in_real_scene` is for what
    only that scene shows, and for work that must run at another frame. Afterwards the current frame and all
    unkeyed poses are back, except for the properties that the caller has added to `keyed`.
    """

    def __init__(
        self,
        objects: Iterable[Object],
        view_layer: ViewLayer,
        in_real_scene: bool = False,
        simulates: bool = False,
    ) -> None:
        self._objects, self._view_layer = list(objects), view_layer
        self._real: Scene = view_layer.id_data
        self._in_real_scene, self._simulates = in_real_scene or simulates, simulates
        self._scene: Scene | None = None  # It is set up when the first moment is shown.
        self._values: AnimatedValues | None = None
        self._clips: tuple[ActionSlot, ...] = ()
        self._copies: dict[tuple[str, str], Action] | None = None
        self._swapped, self._cleanup = Rollback(), ExitStack()
        self._next_simulated = _simulation_start(self._real)
        self.keyed: set[tuple[ID, str]] = set()

    @classmethod
    def of_true_motion(cls, obj: Object, view_layer: ViewLayer) -> Self:
        """A player that uses the real scene if a simulation or a driver would play differently elsewhere."""
        references = References()
        blocks = references.dependencies([obj])
        _, simulated = playable([it for it in blocks if isinstance(it, Object)], references)
        return cls([obj], view_layer, in_real_scene=_reads_the_scene(blocks), simulates=bool(simulated))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._swapped.undo()
        self._cleanup.close()
        if self._values:
            self._values.restore(self._view_layer, except_for=self.keyed)
        elif self._scene:
            self._view_layer.update()

    def record(
        self,
        items: Sequence[Item | None],
        moments: Sequence[Moment | None],
        *quantities: Quantity,
        progress: Progress = no_progress,
    ) -> list[Array]:
        """For each quantity, an array that starts with (moments, items). See `show` for a moment of None."""
        shape = len(moments), len(items)
        arrays = [np.full(shape + np.shape(it.neutral), it.neutral, dtype=np.float64) for it in quantities]
        objects = [(column, item) for column, item in enumerate(items) if isinstance(item, Object)]
        armatures, recorded = _bones_by_armature(items), list(zip(arrays, quantities, strict=True))
        for row, moment in enumerate(moments):
            progress(row / len(moments))
            depsgraph = self.show(moment)
            for column, obj in objects:
                shown = obj if moment is None else obj.evaluated_get(depsgraph)
                for array, quantity in recorded:
                    array[row, column] = quantity.of_item(shown)
            for armature, (columns, indices) in armatures.items():
                shown = armature if moment is None else armature.evaluated_get(depsgraph)
                for array, quantity in recorded:
                    array[row, columns] = _of_bones(quantity, shown, indices)
        return arrays

    def show(self, moment: Moment | None) -> Depsgraph:
        """Evaluate a moment, or with None the real scene. The depsgraph is valid until the next call."""
        if moment is None:
            self._view_layer.update()
            return present(self._view_layer.depsgraph)
        if self._scene is None:
            self._scene = self._enter_real_scene() if self._in_real_scene else self._temporary_scene()
        if moment.clips != self._clips:
            self._play_alone(moment.clips)
        frame = moment.frame
        if self._in_real_scene:  # A moment is in the time of the keys, before Time Stretching.
            frame *= units.time_stretch(self._real)
        # A simulation must step through every frame.
        while self._simulates and self._next_simulated <= math.ceil(frame):
            self._scene.frame_set(self._next_simulated)
            self._next_simulated += 1
        whole, part = divmod(frame, 1)
        self._scene.frame_set(int(whole), subframe=part)
        # Updating the temporary view layer would write its values back to the real objects.
        return present((self._view_layer if self._in_real_scene else self._scene.view_layers[0]).depsgraph)

    def go_to(self, frame: float) -> None:
        """Show a frame of the scene, unless the objects would look the same as now."""
        if frame != self._real.frame_float and animation_data(References().dependencies(self._objects)):
            self.show(Moment(units.key_time(frame, self._real)))

    def _enter_real_scene(self) -> Scene:
        self._view_layer.update()
        self._values = AnimatedValues()
        scene = self._real
        self._cleanup.callback(scene.frame_set, scene.frame_current, subframe=scene.frame_subframe)
        return scene

    def _temporary_scene(self) -> Scene:
        scene = bpy.data.scenes.new("Exact Rotate")
        self._cleanup.callback(bpy.data.scenes.remove, scene)
        scene.frame_start, scene.frame_end = self._real.frame_start, self._real.frame_end
        for name in ("fps", "fps_base", "use_simplify", "simplify_subdivision"):
            setattr(scene.render, name, getattr(self._real.render, name))
        for obj in self._objects:
            present(scene.collection).objects.link(obj)
        return scene

    def _play_alone(self, clips: tuple[ActionSlot, ...]) -> None:
        """Make each clip the only one of its object. With no clips, all play as they did."""
        self._values = self._values or AnimatedValues()  # Another action drops its object's unkeyed pose.
        self._swapped.undo()
        self._clips = clips
        if self._copies is None:
            self._copies = marked_copies()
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


def record(
    items: Sequence[Item | None],
    moments: Sequence[Moment | None],
    *quantities: Quantity,
    view_layer: ViewLayer,
) -> list[Array]:
    """`Player.record`, with a player of its own."""
    with Player(dict.fromkeys(owner_of(item) for item in items if item), view_layer) as player:
        return player.record(items, moments, *quantities)


def _bones_by_armature(items: Sequence[Item | None]) -> dict[Object, tuple[list[int], list[int]]]:
    """For each armature: where its bones are among the items, and where among all of its bones."""
    found: dict[Object, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for column, item in enumerate(items):
        if item and not isinstance(item, Object):
            columns, indices = found[owner_of(item)]
            columns.append(column)
            indices.append(present(owner_of(item).pose).bones.find(item.name))
    return found


def _of_bones(quantity: Quantity, armature: Object, indices: list[int]) -> ArrayLike:
    if quantity.of_all_bones:
        return quantity.of_all_bones(armature)[indices]
    bones = list(present(armature.pose).bones)
    return np.array([quantity.of_item(bones[index]) for index in indices])


def playable(objects: Sequence[Object], references: References) -> tuple[list[Object], list[Remark]]:
    """The objects that can be evaluated at other frames, and a note on each that a simulation moves.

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


def _reads_the_scene(blocks: Sequence[ID]) -> bool:
    """Whether a driver may read the real scene, whose frame and animation a temporary one does not move."""
    for data in animation_data(blocks):
        for curve in data.drivers:
            driver = present(curve.driver)
            if driver.type == "SCRIPTED" and not driver.is_simple_expression:
                return True
            for variable in driver.variables:
                if variable.type == "CONTEXT_PROP" or isinstance(variable.targets[0].id, Scene):
                    return True
    return False


def _simulation_start(scene: Scene) -> int:
    world = scene.rigidbody_world
    return min(scene.frame_start, present(world.point_cache).frame_start) if world else scene.frame_start
