"""Mate and Lay Flat, from the selection in meshes or from features that were clicked."""

from collections.abc import Callable, Sequence
from typing import Annotated, Literal

import bpy
import numpy as np
from bpy.props import BoolProperty, FloatProperty, FloatVectorProperty, StringProperty
from bpy.types import Context, Event, Object

from ... import api
from ...core.errors import ExactRotateError
from ...core.report import Report
from ...core.rigid import RigidTransform
from ...scene.data.bulk import as_typed
from ...scene.data.items import present, world_matrix
from ...scene.data.tolerances import NOISE
from ...scene.settings import Align, Scope, SeatAt
from .. import fields
from ..fields import HIDDEN
from ..forms import form
from ..selecting import select_only
from .base import Operation, Status

align_field = fields.choice(
    "Align",
    "How the part is turned about the target's normal or axis",
    ("NONE", "None", "Make the smallest rotation that seats the part", 0),
    ("EDGES", "Edges", "Also line up the nearest edges of the two parts", 1),
)
at_field = fields.choice(
    "At",
    "Where on the target the part is seated",
    ("CENTER", "Center", "At the center of the target", 0),
    ("POINT", "Clicked Point", "Where the target was clicked", 1),
)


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

    clicked_at: Annotated[
        str,
        StringProperty(description="The object's world matrix when it was clicked", options=HIDDEN),
    ]

    def clicked_object(self, context: Context) -> Object:
        """The frames are in the world, so Repeat Last must not use them once the object has moved."""
        present(context.view_layer).update()
        obj = _object(context, self.object_name)
        matrix = world_matrix(obj).ravel()
        self.clicked_at = self.clicked_at or " ".join(map(repr, matrix.tolist()))
        if not np.allclose(matrix, np.array(self.clicked_at.split(), dtype=float), NOISE, NOISE):
            raise ExactRotateError(f"'{obj.name}' has moved, so the click cannot be repeated: click it again")
        return obj

    def move(
        self,
        context: Context,
        function: Callable[..., Report],
        part: Object,
        fixed: Object | None,
        **arguments: object,
    ) -> Report:
        """Move the part with its assembly. After a click, that ends selected."""
        from ...pick.mating import assembly

        moving = assembly(context.selected_objects, part, fixed)
        report = self.call(context, function, obj=moving, **arguments)
        if self.object_name and report.turned:
            select_only(context, moving)
        return report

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
    align: Annotated[Align, align_field()]
    at: Annotated[SeatAt, at_field()]
    point: Annotated[
        Sequence[float],
        FloatVectorProperty(name="Point", description="Where the target was clicked", options=HIDDEN),
    ]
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

    def invoke(self, context: Context, event: Event) -> Status:
        if not self.given("align"):  # A person gets what the tool does, and a script the smallest rotation.
            self.align = "EDGES"
        return self.execute(context)

    def work(self, context: Context) -> Report:
        from ...pick import mating, selected_features

        if self.object_name:
            fixed = _object(context, self.target_name) if self.target_name else None
            frames = _frame(self.source), _frame(self.target)
            pair = selected_features.Pair(self.clicked_object(context), fixed, *frames, self.match)
        else:
            pair = selected_features.to_mate(context)
            if self.align == "EDGES" and pair.match != "POINTS":
                pair = selected_features.along_sides(pair)
        source, twist = mating.matched(pair.source, pair.target, pair.match, self.flip)
        return self.move(
            context,
            api.mate,
            pair.obj,
            pair.fixed,
            source=source,
            target=pair.target,
            gap=as_typed(self.gap),
            twist=twist + as_typed(self.twist),
            align="NONE" if pair.match == "POINTS" else self.align,
            point=self.point[:] if self.given("point") else None,
        )

    def draw(self, context: Context) -> None:
        column = form(self.layout)
        column.row().prop(self, "align", expand=True)
        if self.given("point"):
            column.row().prop(self, "at", expand=True)
        column.prop(self, "gap")
        column.prop(self, "twist", text="Twist (°)")
        column.prop(self, "flip")
        column.prop(self, "scope")


class EXACT_ROTATE_OT_lay_flat(_OnFeatures):
    """Put the selection down on the selected face, by the smallest rotation"""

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
            obj, face = self.clicked_object(context), _frame(self.source)
        else:
            obj, face = selected_features.to_lay_flat(context)
        return self.move(context, api.lay_flat, obj, None, face=face)

    def draw(self, context: Context) -> None:
        column = form(self.layout)
        column.prop(self, "drop")
        column.prop(self, "scope")


CLASSES = (EXACT_ROTATE_OT_mate, EXACT_ROTATE_OT_lay_flat)
