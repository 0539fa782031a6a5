"""A picked hinge, as its item keeps it and as the panel remembers where its axis and pivot came from."""

import json
from functools import partial
from typing import TYPE_CHECKING, Annotated

import bpy
from bpy.props import StringProperty
from bpy.types import Object, PoseBone

from ...core.errors import ExactRotateError
from ...core.steps import Vector, as_vector
from ...scene.data.items import Item, owner_of
from .. import fields

if TYPE_CHECKING:
    from ...pick.hinge import Hinge

_NAME = "exact_rotate_hinge"
_hidden: fields.Field = partial(StringProperty, options={"HIDDEN"})


class HingeSettings(bpy.types.PropertyGroup):
    """The numbers are stored as JSON text, since a float property would round them to float32."""

    what: Annotated[str, _hidden(description="What was picked, such as an edge")]
    bone: Annotated[str, _hidden(description="The bone that the hinge moves with, if not the object")]
    local: Annotated[str, _hidden(description="The hinge in its owner's coordinates")]
    # Only the panel uses these three. The owner is a name, since a pointer would keep a deleted object alive.
    owner: Annotated[str, _hidden(description="The name of the object that the hinge moves with")]
    loaded: Annotated[str, _hidden(description="The axis or the pivot that the panel was given")]
    part: Annotated[str, _hidden(description="The name of the object or the bone that it was loaded for")]

    def write(self, what: str, item: Item | None, hinge: "Hinge | None") -> None:
        self.what, self.local = what, json.dumps(hinge) if hinge else ""
        self.owner = owner_of(item).name if item else ""
        self.bone = item.name if isinstance(item, PoseBone) else ""

    def read(self) -> "Hinge":
        from ...pick.hinge import Hinge

        point, direction, is_normal, vertex = json.loads(self.local)
        return Hinge(as_vector(point), as_vector(direction), is_normal, as_vector(vertex))

    @property
    def value(self) -> Vector | None:
        return as_vector(json.loads(self.loaded)) if self.loaded else None

    @property
    def label(self) -> str:
        return f"{self.what} of {self.bone or self.owner}" if self.owner else self.what

    def is_stored_on(self, obj: Object) -> bool:
        kept = of(obj)
        return kept is not None and kept.local == self.local

    def item_on(self, obj: Object) -> Item:
        if not self.bone:
            return obj
        if obj.pose is None or self.bone not in obj.pose.bones:
            raise ExactRotateError(f"{obj.name} no longer has the bone {self.bone}: pick the hinge again")
        return obj.pose.bones[self.bone]


def of(item: Item | None) -> HingeSettings | None:
    """The hinge that was last picked on the item. For an armature, that may be one of a bone."""
    # Reading the property of an item that has no hinge would write to that item.
    if item is not None and item.is_property_set(_NAME) and getattr(item, _NAME).local:
        own: HingeSettings = getattr(item, _NAME)
        return own
    last = of(owner_of(item)) if isinstance(item, PoseBone) else None
    return last if item and last and last.bone == item.name else None


def keep(what: str, item: Item, hinge: "Hinge") -> None:
    owner = owner_of(item)
    if not (owner.library or owner.override_library):
        for keeper in {item, owner}:
            getattr(keeper, _NAME).write(what, item, hinge)


CLASSES = (HingeSettings,)


def register() -> None:
    for keeper in (Object, PoseBone):
        fields.attach(keeper, _NAME, HingeSettings)


def unregister() -> None:
    for keeper in (Object, PoseBone):
        delattr(keeper, _NAME)
