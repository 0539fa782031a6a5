"""An instance shows its collection's objects as they stand in the world, times its own matrix."""

from typing import cast

import bpy
from bpy.types import Collection, Object

from ...core.report import Cause
from ..run import Outcome, Verdict
from ..targets.transformable import Transformable


class InstancesRotateOnce:
    """It warns of the instances that have rotated together with objects of their collection."""

    def __init__(self, targets: Transformable) -> None:
        self._items = targets.items

    def check(self, outcome: Outcome) -> Verdict:
        verdict = Verdict()
        if not bpy.data.collections:
            return verdict
        rotated = {item: row for row, item in enumerate(self._items) if row not in outcome.skipped}
        is_doubled: dict[Collection, bool] = {}
        for item, row in rotated.items():
            shown = item.instance_collection if isinstance(item, Object) else None
            if shown is None or cast(Object, item).instance_type != "COLLECTION":
                continue
            if shown not in is_doubled:
                is_doubled[shown] = any(obj in rotated and not obj.library for obj in shown.all_objects)
            if is_doubled[shown]:
                cause = Cause(
                    "instance-doubled",
                    f"objects of the collection '{shown.name}', which it instances, rotated too",
                    effect="they appear rotated twice",
                    advice="rotate either the instance or those objects",
                )
                verdict.remarks.append(cause.about(outcome.names[row]))
        return verdict
