"""An instance shows its collection's objects as they stand in the world, times its own matrix."""

from collections.abc import Iterator

import bpy
from bpy.types import Collection, Object

from ...core.report import Cause, Findings
from ..targets.transformable import Transformable


def rotated_twice(targets: Transformable, findings: Findings) -> Iterator[tuple[int, Cause]]:
    """The instances that have rotated together with objects of their collection."""
    if not bpy.data.collections:
        return
    rotated = {item: row for row, item in enumerate(targets.items) if row not in findings.skipped}
    doubled: dict[Collection, bool] = {}
    for item, row in rotated.items():
        if (
            isinstance(item, Object)
            and (shown := item.instance_collection)
            and item.instance_type == "COLLECTION"
        ):
            if shown not in doubled:
                doubled[shown] = any(obj in rotated and not obj.library for obj in shown.all_objects)
            if doubled[shown]:
                fact = f"objects of the collection '{shown.name}', which it instances, rotated too"
                yield (
                    row,
                    Cause(
                        "instance-doubled",
                        f"{fact}, so they appear rotated twice; rotate either the instance or those objects",
                    ),
                )
