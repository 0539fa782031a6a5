"""Which data-blocks an operation can affect or depends on, going by Blender's references between them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TypeVar

import bpy
from bpy.types import ID, Modifier, Object, ParticleSystemModifier, bpy_struct

from ..data.items import present, users_of

# These refer to everything that they show, so their references are not dependencies.
_CONTAINERS = {"SCENE", "SCREEN", "WINDOWMANAGER", "WORKSPACE", "LIBRARY"}
# A modifier that has any of these keeps the state of a simulation.
_CACHES = ("point_cache", "domain_settings", "canvas_settings")

# Constraints that read only where their target is, unless a switch says otherwise.
READ_THE_ORIGIN = {
    "COPY_LOCATION",
    "DAMPED_TRACK",
    "IK",
    "LIMIT_DISTANCE",
    "LOCKED_TRACK",
    "STRETCH_TO",
    "TRACK_TO",
}
_Block = TypeVar("_Block", bound=ID)


class References:
    @cached_property
    def _users(self) -> dict[ID, set[ID]]:
        return {
            block: {user for user in users if user.id_type not in _CONTAINERS}
            for block, users in users_of().items()
        }

    @cached_property
    def _used(self) -> dict[ID, set[ID]]:
        used = defaultdict(set)
        for block, users in self._users.items():
            if block.id_type not in _CONTAINERS:
                for user in users:
                    used[user].add(block)
        return used

    def users(self, block: ID) -> set[ID]:
        """Those that refer to it directly."""
        return self._users.get(block, set())

    def dependants(self, blocks: Iterable[ID]) -> list[ID]:
        """The data-blocks, and all that refer to them, however indirectly."""
        return _closure(blocks, self._users)

    def dependencies(self, blocks: Iterable[ID]) -> list[ID]:
        """The data-blocks, and all that they refer to."""
        return _closure(blocks, self._used)

    def nearest(self, obj: Object, kind: type[_Block]) -> list[_Block]:
        """The others of a kind that it refers to, directly or through data, node trees and collections."""
        found = _closure(self._used.get(obj, ()), self._used, through_objects=False)
        return [it for it in found if isinstance(it, kind) and it != obj]

    def nearest_objects(self, obj: Object) -> list[Object]:
        return self.nearest(obj, Object)

    def objects_in_reach(self, objects: Iterable[Object]) -> list[Object]:
        """The objects, and those that may change with them or with their data, in any scene."""
        given = dict.fromkeys(objects)
        shown = {obj for scene in bpy.data.scenes for obj in scene.objects}
        found = self.dependants([*given, *(obj.data for obj in given if obj.data)])
        reached = set(found)
        instancers = [obj for obj in bpy.data.objects if any(it in reached for it in instanced_children(obj))]
        found = self.dependants([*found, *instancers]) if instancers else found
        return [it for it in found if isinstance(it, Object) and (it in given or it in shown)]

    def simulated(self, objects: Iterable[Object]) -> set[ID]:
        """All that would run a simulation if the objects were evaluated at another frame."""
        used = (block for block in self.dependencies(objects) if isinstance(block, Object))
        return set(self.dependants(obj for obj in used if any(map(_simulates, obj.modifiers))))


def instanced_children(obj: Object) -> list[Object]:
    """Those that it shows on each of its vertices or faces. It has no reference to them."""
    return list(obj.children_recursive) if obj.instance_type in ("VERTS", "FACES") else []


def objects_named(settings: bpy_struct) -> list[Object]:
    """The objects that a modifier or a constraint points to."""
    pointers = (
        getattr(holder, about.identifier)
        for holder in (settings, *getattr(settings, "projectors", ()))
        for about in holder.bl_rna.properties
        if about.type == "POINTER"
    )
    return [it for it in pointers if isinstance(it, Object)]


def _closure(start: Iterable[ID], links: Mapping[ID, set[ID]], through_objects: bool = True) -> list[ID]:
    found = list(dict.fromkeys(start))
    seen = set(found)
    for block in found:
        if isinstance(block, Object) and not through_objects:
            continue
        new = sorted(links.get(block, set()) - seen, key=lambda it: it.name_full)
        seen.update(new)
        found += new
    return found


def _simulates(modifier: Modifier) -> bool:
    return modifier.show_viewport and is_simulation(modifier)


def is_simulation(modifier: Modifier) -> bool:
    if isinstance(modifier, ParticleSystemModifier):
        system = present(modifier.particle_system)
        return present(system.settings).type != "HAIR" or system.use_hair_dynamics
    return any(getattr(modifier, name, None) for name in (*_CACHES, "bakes"))
