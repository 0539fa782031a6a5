"""USD, edited through its own library `pxr`.

`reader` checks and opens a file, `rotating` and `baking` change its root layer, and `writer` saves that.
"""

from pathlib import Path

from ...core.errors import ExactRotateError
from ...core.report import Report, add_remarks
from ..editing import Edit
from ..saving import Drafts
from .reader import HAS_PXR, StageSettings, check, open_stage, refusing_damage

__all__ = ["StageSettings", "check", "edit"]


def edit(source: Path, job: Edit, drafts: Drafts) -> Report:
    if not HAS_PXR:
        raise ExactRotateError(
            "writing USD needs its library; run `pip install usd-core`, or use Blender 4.5 or later"
        )
    from . import baking, rotating, writer  # These cannot be imported without `pxr`.

    with refusing_damage():
        stage = open_stage(source)
        tops = rotating.top_prims(stage)
        report = Report(turned=[prim.GetName() for prim in tops])
        motion = rotating.motion_in(stage, tops, job)
        before = {prim: rotating.local_matrix(prim) for prim in tops}
        if job.bake:
            add_remarks(report, baking.bake(stage, motion, job.bake_scale))
        else:
            rotating.rotate(stage, motion)
        add_remarks(report, rotating.show_to_blender(before))
        add_remarks(report, writer.write(stage, source, drafts))
    return report
