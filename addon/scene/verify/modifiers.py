"""What may change shape when an object's data or origin rotates alone, because it works along its axes."""

from collections.abc import Iterator, Sequence

import bpy
import numpy as np
from bpy.types import Curve, Modifier, Object

from ...core.arrays import Array
from ..data.tolerances import NOISE
from ..report import Remark

# These give the same shape whichever way the axes point. Any other type, a future one too, is in doubt.
_BLIND_TO_AXES = {
    "ARMATURE",
    "BEVEL",
    "BOOLEAN",
    "BUILD",
    "COLLISION",
    "CORRECTIVE_SMOOTH",
    "DATA_TRANSFER",
    "DECIMATE",
    "EDGE_SPLIT",
    "LATTICE",
    "MASK",
    "MULTIRES",
    "SOLIDIFY",
    "SUBSURF",
    "TRIANGULATE",
    "VERTEX_WEIGHT_EDIT",
    "VERTEX_WEIGHT_MIX",
    "VERTEX_WEIGHT_PROXIMITY",
    "WEIGHTED_NORMAL",
    "WELD",
    "WIREFRAME",
}


def _in_doubt(obj: Object) -> list[Modifier]:
    return [modifier for modifier in obj.modifiers if modifier.type not in _BLIND_TO_AXES]


def caveats(obj: Object, change: Array) -> Iterator[Remark]:
    """For an object whose data has taken the change."""
    if names := ", ".join(f"'{modifier.name}'" for modifier in _in_doubt(obj)):
        yield Remark(
            obj.name,
            "shape-changed",
            f"the modifier {names} may use the object's axes, and then changes shape",
        )
    curve = obj.data
    has_section = (
        obj.type == "CURVE"
        and isinstance(curve, Curve)
        and (curve.extrude or curve.bevel_depth or curve.bevel_object)
    )
    if has_section and np.abs(change[:3, 2] - (0, 0, 1)).max() > NOISE:
        yield Remark(
            obj.name, "shape-changed", "its tilt counts from its Z axis, so its extrusion or bevel rolls"
        )


def dependants(rotated: Sequence[Object]) -> Iterator[Remark]:
    """The objects with a modifier that refers to one whose origin has rotated."""
    origins = set(rotated)
    for obj in bpy.data.objects:
        for modifier in _in_doubt(obj):
            pointers = (about.identifier for about in modifier.bl_rna.properties if about.type == "POINTER")
            if other := next((it for name in pointers if (it := getattr(modifier, name)) in origins), None):
                reason = f"its modifier '{modifier.name}' may use the axes of '{other.name}', which rotated"
                yield Remark(obj.name, "shape-changed", reason)
