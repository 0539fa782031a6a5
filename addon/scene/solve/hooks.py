"""Keeps Hook modifiers from pulling when the origin of a hook, or of the hooked object, rotates."""

from collections.abc import Iterable, Mapping

import numpy as np
from bpy.types import HookModifier, Object

from ...core import linear
from ...core.arrays import Array
from ..data.bulk import as_matrix, stored
from ..data.geometry import size_of
from ..data.rollback import Rollback


def compensate_hooks(objects: Iterable[Object], changes: Mapping[Object, Array], rollback: Rollback) -> None:
    """`changes` has what each rotated object's data took. A hook maps one object's space to the other's."""
    for obj in objects:
        for hook in obj.modifiers:
            if not (isinstance(hook, HookModifier) and hook.object) or hook.is_property_readonly("center"):
                continue
            hooked, puller = changes.get(obj), changes.get(hook.object)
            if puller is not None and hook.subtarget:  # A bone stays as it is, but for its armature's scale.
                puller = np.diag([*[size_of(puller)] * 3, 1.0])
            if (measured_in := puller if hook.use_falloff_uniform else hooked) is not None:
                rollback.set(hook, "falloff_radius", hook.falloff_radius * size_of(measured_in))
            inverse = np.array(hook.matrix_inverse, dtype=np.float64)
            if puller is not None:
                inverse = puller @ inverse
            if hooked is not None:
                inverse = inverse @ np.linalg.inv(hooked)
                rollback.set(hook, "center", stored(linear.carry(hooked, np.array(hook.center))).tolist())
            if hooked is not None or puller is not None:
                rollback.set(hook, "matrix_inverse", as_matrix(inverse))
