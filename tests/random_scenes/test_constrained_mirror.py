"""X-Mirror mirrors a bone's channels, also where a constraint adds a rotation of its own to them."""

import bpy
import numpy as np
import pytest
from stage import assert_close, rig

from exact_rotate import api

FLIP = np.diag([-1.0, 1, 1, 1])


@pytest.mark.parametrize("space", ["WORLD", "LOCAL"])
@pytest.mark.parametrize(("scope", "relative"), [("POSE", False), ("POSE", True), ("ANIMATION", False)])
def test_a_constraint_on_the_other_side_keeps_its_effect(empty_scene, space, scope, relative):
    target = bpy.data.objects.new("Target", None)
    bpy.context.scene.collection.objects.link(target)
    target.rotation_euler = 0.5, -0.3, 0.8
    bones = {
        f"arm.{side}": ((0.2 * x, 0, 1), (x, 0.2, 1.1), None, False) for side, x in (("L", 1), ("R", -1))
    }
    pose = rig("Rig", bones).pose
    pose.use_mirror_x, pose.use_mirror_relative = True, relative
    left, right = pose.bones["arm.L"], pose.bones["arm.R"]
    constraint = right.constraints.new("COPY_ROTATION")
    constraint.target, constraint.mix_mode = target, "AFTER"

    report = api.apply(left, "(1, 2, 3) 40", space=space, scope=scope, mirror=True)
    assert (report.turned, report.skipped, report.warnings) == (["Rig/arm.L", "Rig/arm.R"], [], [])
    assert_close(right.matrix_basis, FLIP @ np.array(left.matrix_basis) @ FLIP)
