"""What the place of one object or pose bone depends on, besides its own channels."""

from typing import Any, NamedTuple

from bpy.types import Object

Node = Any  # an object or a pose bone

_TRANSFORM_CHANNELS = (
    "location",
    "rotation_euler",
    "rotation_quaternion",
    "rotation_axis_angle",
    "scale",
)
_CHILD_OF_CHANNELS = [
    f"use_{channel}_{axis}" for channel in ("location", "rotation", "scale") for axis in "xyz"
]


class Dependencies(NamedTuple):
    parent: Node | None = None
    carrier: Node | None = None  # the parent, or the target of a Child Of
    rigid: bool = True  # it is certain to follow any turn of its carrier, and nothing else
    watched: tuple[Node, ...] = ()  # what its constraints look at
    influences: tuple[str, ...] = ()  # whatever may overrule its channels, as a report would name it


FREE = Dependencies()


def constraints_of(node: Node) -> list[Any]:
    return [c for c in node.constraints if c.enabled and c.influence > 0 and c.is_valid]


def target_of(owner: Any, target: str = "target", subtarget: str = "subtarget") -> Node | None:
    obj = getattr(owner, target, None)
    if obj is not None and obj.pose is not None:
        return obj.pose.bones.get(getattr(owner, subtarget, ""), obj)
    return obj


def _targets_of(constraint: Any) -> list[Node]:
    found = [target_of(owner) for owner in getattr(constraint, "targets", [constraint])]
    found.append(target_of(constraint, "pole_target", "pole_subtarget"))
    return [node for node in found if node is not None]


def is_whole_child_of(constraint: Any) -> bool:
    return bool(
        constraint.type == "CHILD_OF"
        and constraint.influence == 1
        and all(getattr(constraint, name) for name in _CHILD_OF_CHANNELS)
    )


class DependencyReader:
    """Finds links, and remembers what it learns of each object's drivers and IK chains."""

    def __init__(self) -> None:
        self._drivers: dict[Any, dict[str, set[int]]] = {}
        self._solvers: dict[Any, dict[Node, list[Any]]] = {}

    def links(self, node: Node) -> Dependencies:
        if type(node) is Object:
            return self._object_links(node)
        return self._links(
            node,
            node.parent or node.id_data,
            rigid=node.bone.use_inherit_rotation or node.parent is None,
            solvers=self._solvers_of(node),
        )

    def _object_links(self, obj: Any) -> Dependencies:
        parent, rigid = obj.parent, True
        if parent is None:
            if not (obj.constraints or obj.animation_data or obj.rigid_body):
                return FREE
        elif obj.parent_type == "BONE" and parent.pose is not None:
            parent = parent.pose.bones.get(obj.parent_bone, parent)
        elif obj.parent_type in ("VERTEX", "VERTEX_3"):
            # One vertex hands on no rotation, and modifiers may hold any vertex in the world.
            rigid = obj.parent_type == "VERTEX_3" and not parent.modifiers
        simulated = obj.rigid_body is not None and not obj.rigid_body.kinematic
        return self._links(obj, parent, rigid, others=("its rigid body",) * simulated)

    def _links(
        self, node: Node, parent: Node | None, rigid: bool, solvers: Any = (), others: tuple[str, ...] = ()
    ) -> Dependencies:
        constraints = [*constraints_of(node), *solvers]
        if self.driven(node):
            others += ("a driver",)
        carrier = parent
        for constraint in constraints:
            if constraint.type == "CHILD_OF":
                carrier = target_of(constraint) or carrier
        only_child_of = parent is None and len(constraints) == 1 and is_whole_child_of(constraints[0])
        return Dependencies(
            parent,
            carrier,
            rigid and not others and (not constraints or only_child_of),
            tuple(target for constraint in constraints for target in _targets_of(constraint)),
            (*(f"the constraint '{constraint.name}'" for constraint in constraints), *others),
        )

    def driven(self, node: Node) -> dict[str, set[int]]:
        """The indices of each transform channel that has a driver."""
        owner = node.id_data
        if owner.animation_data is None or not owner.animation_data.drivers:
            return {}
        if owner not in self._drivers:
            self._drivers[owner] = {}
            for curve in owner.animation_data.drivers:
                if not curve.mute:
                    self._drivers[owner].setdefault(curve.data_path, set()).add(curve.array_index)
        names = list(_TRANSFORM_CHANNELS)
        if node == owner:
            names += [f"delta_{name}" for name in names if hasattr(node, f"delta_{name}")]
        paths = {name: node.path_from_id(name) for name in names}
        return {
            name: self._drivers[owner][path] for name, path in paths.items() if path in self._drivers[owner]
        }

    def _solvers_of(self, bone: Node) -> list[Any]:
        """The IK constraints further down whose chains take in this bone."""
        armature = bone.id_data
        if armature not in self._solvers:
            chains = self._solvers[armature] = {}
            for tip in armature.pose.bones:
                for constraint in constraints_of(tip):
                    if constraint.type in ("IK", "SPLINE_IK"):
                        length = constraint.chain_count or None
                        if length and getattr(constraint, "use_tail", True):
                            length -= 1
                        for link in tip.parent_recursive[:length]:
                            chains.setdefault(link, []).append(constraint)
        return self._solvers[armature].get(bone, [])
