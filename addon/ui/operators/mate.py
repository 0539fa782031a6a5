"""Mate and Lay Flat, from the selection in meshes or from features that were clicked."""

from typing import Annotated, Literal

import bpy
from bpy.props import BoolProperty, FloatProperty, StringProperty
from bpy.types import Context, Object

from ... import api
from ...core.errors import ExactRotateError
from ...core.report import Report
from ...core.rigid import RigidTransform
from ...scene.data.bulk import as_typed
from ...scene.data.items import present
from ...scene.settings import Scope
from .. import fields
from ..fields import HIDDEN
from ..forms import form
from .base import Operation


def frame_text(frame: RigidTransform) -> str:
    """A frame as an operator's argument. As text it keeps the digits that a float property would drop."""
    return " ".join(map(repr, [*frame.rotation.wxyz.tolist(), *frame.location.tolist()]))


def _frame(text: str) -> RigidTransform:
    try:
        w, x, y, z, *location = map(float, text.split())
    except ValueError:
        raise ExactRotateError(
            f"a frame must be seven numbers, a quaternion and then a location, not {text!r:.60}"
        ) from None
    return RigidTransform((w, x, y, z), location)


def _object(context: Context, name: str) -> Object:
    obj = present(context.scene).objects.get(name)
    if obj is None:
        raise ExactRotateError(f"the scene has no object '{name}': check the name")
    return obj


class _OnFeatures(Operation):
    """With `object_name`, the features come from the arguments. Without, they come from the selection."""

    modes = ("OBJECT", "EDIT_MESH")

    scope: Annotated[Scope, fields.scope()]
    object_name: Annotated[
        str, StringProperty(name="Object", description="The object that moves", options=HIDDEN)
    ]
    source: Annotated[
        str,
        StringProperty(
            name="Source",
            description="The orientation and the location of its face, edge or hole",
            options=HIDDEN,
        ),
    ]

    def run(self, context: Context) -> None:
        super().run(context)
        # An undo step in Edit Mode holds only the mesh, so it could not take the object's move back.
        if context.mode == "EDIT_MESH":
            bpy.ops.object.mode_set(mode="OBJECT")


class EXACT_ROTATE_OT_mate(_OnFeatures):
    """Move a mesh so that its selected face, edge, hole or three vertices meet those of the active mesh"""

    bl_idname = "exact_rotate.mate"
    bl_label = "Mate"
    verb = "Mated"

    gap: Annotated[
        float,
        FloatProperty(
            name="Gap",
            description="The distance to leave, along the target's normal or axis",
            subtype="DISTANCE",
            precision=4,
            step=1,
        ),
    ]
    twist: Annotated[
        float,
        FloatProperty(
            name="Twist",
            description="A further rotation about the target's normal or axis, in degrees",
            precision=3,
            step=100,
        ),
    ]
    flip: Annotated[bool, BoolProperty(name="Flip", description="Point the part the opposite way")]
    target_name: Annotated[
        str, StringProperty(name="Target Object", description="The object that stays", options=HIDDEN)
    ]
    target: Annotated[
        str,
        StringProperty(
            name="Target",
            description="The orientation and the location of its face, edge or hole",
            options=HIDDEN,
        ),
    ]
    match: Annotated[
        Literal["NORMALS", "LINES", "POINTS"],
        fields.choice(
            "Match",
            "The kind of features to match",
            ("NORMALS", "Normals", "Faces or rims, which come to face each other", 0),
            ("LINES", "Lines", "Edges or axes, which line up by the smaller rotation", 1),
            ("POINTS", "Points", "Three points each, which meet in their order", 2),
        )(options=HIDDEN),
    ]

    def work(self, context: Context) -> Report:
        from ...pick import features, selected_features

        if self.object_name:
            obj = _object(context, self.object_name)
            if self.target_name:
                selected_features.require_independent(obj, _object(context, self.target_name))
            pair = selected_features.Pair(obj, _frame(self.source), _frame(self.target), self.match)
        else:
            pair = selected_features.to_mate(context)
        source, twist = features.matched(pair.source, pair.target, pair.match, self.flip)
        return self.call(
            context,
            api.mate,
            obj=pair.obj,
            source=source,
            target=pair.target,
            gap=as_typed(self.gap),
            twist=twist + as_typed(self.twist),
        )

    def draw(self, context: Context) -> None:
        column = form(self.layout)
        column.prop(self, "gap")
        column.prop(self, "twist", text="Twist (°)")
        column.prop(self, "flip")
        column.prop(self, "scope")


class EXACT_ROTATE_OT_lay_flat(_OnFeatures):
    """Put the object down on its selected face, by the smallest rotation"""

    bl_idname = "exact_rotate.lay_flat"
    bl_label = "Lay Flat"
    verb = "Laid flat"

    drop: Annotated[
        bool,
        BoolProperty(
            name="Drop to Floor",
            description="Move the face straight up or down to a height of zero",
            default=True,
        ),
    ]

    def work(self, context: Context) -> Report:
        from ...pick import selected_features

        if self.object_name:
            obj, face = _object(context, self.object_name), _frame(self.source)
        else:
            obj, face = selected_features.to_lay_flat(context)
        return self.call(context, api.lay_flat, obj=obj, face=face)

    def draw(self, context: Context) -> None:
        column = form(self.layout)
        column.prop(self, "drop")
        column.prop(self, "scope")


CLASSES = (EXACT_ROTATE_OT_mate, EXACT_ROTATE_OT_lay_flat)
