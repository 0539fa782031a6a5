"""Which data-blocks an operation can affect or depends on, going by Blender's references between them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property

from bpy.types import ID, Modifier, Object, ParticleSystemModifier, Scene

from ..data.items import present, users_of

# These refer to everything that they show, so their references are not dependencies.
_CONTAINERS = {"SCENE", "SCREEN", "WINDOWMANAGER", "WORKSPACE", "LIBRARY"}
# A modifier that has any of these keeps the state of a simulation.
_CACHES = ("point_cache", "domain_settings", "canvas_settings")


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

    def dependants(self, blocks: Iterable[ID]) -> list[ID]:
        """The data-blocks, and all that refer to them, however indirectly."""
        return _closure(blocks, self._users)

    def dependencies(self, blocks: Iterable[ID]) -> list[ID]:
        """The data-blocks, and all that they refer to."""
        return _closure(blocks, self._used)

    def nearest_objects(self, obj: Object) -> list[Object]:
        """The others that it refers to, directly or through its data, node trees and collections."""
        found = _closure(self._used.get(obj, ()), self._used, through_objects=False)
        return [it for it in found if isinstance(it, Object) and it != obj]

    def objects_in_reach(self, objects: Iterable[Object], scene: Scene) -> list[Object]:
        """The objects, and those of the scene that may change with them or with their data."""
        given, in_scene = dict.fromkeys(objects), set(scene.objects)
        found = self.dependants([*given, *(obj.data for obj in given if obj.data)])
        return [it for it in found if isinstance(it, Object) and (it in given or it in in_scene)]

    def simulated(self, objects: Iterable[Object]) -> set[ID]:
        """All that would run a simulation if the objects were evaluated at another frame."""
        used = (block for block in self.dependencies(objects) if isinstance(block, Object))
        return set(self.dependants(obj for obj in used if any(map(_is_simulation, obj.modifiers))))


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


def _is_simulation(modifier: Modifier) -> bool:
    if not modifier.show_viewport:
        return False
    if isinstance(modifier, ParticleSystemModifier):
        system = present(modifier.particle_system)
        return present(system.settings).type != "HAIR" or system.use_hair_dynamics
    return any(getattr(modifier, name, None) for name in (*_CACHES, "bakes"))
