"""What the generator knows of its scene: the items, and how they depend on each other."""

from dataclasses import dataclass, field

import bpy

FIRST_FRAME, LAST_FRAME = 1, 40
MODES = ["QUATERNION", "AXIS_ANGLE", "XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"]


@dataclass
class Item:
    """An object or a pose bone, named as in reports."""

    name: str
    kind: str  # EMPTY, MESH, ARMATURE or BONE
    parent: str | None = None  # also the target of a Child Of, and the armature of a root bone
    link: str = "OBJECT"  # a parent type, CHILD_OF, or PARTIAL if only a part of the transform is inherited
    child_of: bool = False
    targets: set[str] = field(default_factory=set)  # what else its transform depends on
    deformers: set[str] = field(default_factory=set)  # what its mesh depends on
    constraints: list[str] = field(default_factory=list)
    driven: tuple[str, int] | None = None  # the path and the index of its driver
    opposite: str | None = None  # the bone on the other side
    traits: list[str] = field(default_factory=list)  # for people to read

    @property
    def owner(self):
        return self.name.partition("/")[0]

    @property
    def influenced(self):
        return bool(self.constraints or self.driven or self.targets)

    def get(self):
        owner, _, bone = self.name.partition("/")
        obj = bpy.data.objects[owner]
        return obj.pose.bones[bone] if bone else obj


class Items(dict):
    """Items by name, with parents before their children."""

    def of_kind(self, *kinds):
        return [item for item in self.values() if item.kind in kinds]

    def ancestors(self, name):
        """The nearest first."""
        parent = self[name].parent
        return [parent, *self.ancestors(parent)] if parent else []

    def upstream(self, name):
        """The other items that its transform depends on."""
        return self._reach(name, lambda item: {item.parent, *item.targets}) - {name}

    def sources(self, name):
        """Itself, and all that its transform or its mesh depends on."""
        direct = {name, *self[name].deformers}
        return direct.union(*map(self.upstream, direct))

    def related(self, name):
        """Itself, and all that references of any kind join it to, in either direction."""

        def references(item):
            return {item.parent, *item.targets, *item.deformers}

        def neighbours(item):
            return references(item) | {
                other.name for other in self.values() if item.name in references(other)
            }

        return self._reach(name, neighbours)

    def _reach(self, name, neighbours):
        found, waiting = {name}, [name]
        while waiting:
            new = neighbours(self[waiting.pop()]) - found - {None}
            found |= new
            waiting += new
        return found


def rotation_path(item):
    mode = item.rotation_mode
    return "rotation_euler" if len(mode) == 3 else f"rotation_{mode.lower()}"


def uniform(rng, reach, count=3):
    """Numbers with few digits, so that a scene is easy to rebuild by hand."""
    return tuple(round(rng.uniform(-reach, reach), 2) for _ in range(count))
