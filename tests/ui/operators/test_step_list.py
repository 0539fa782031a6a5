"""The buttons beside the list of steps."""

import bpy

ops = bpy.ops.exact_rotate


def test_add_move_switch_off_and_remove(panel):
    for _ in range(3):
        ops.add_step()
    assert panel.text == "z 90, x 90, y 90"
    for _ in range(3):
        ops.move_step(by=-1)
    assert panel.text == "y 90, z 90, x 90"
    panel.steps[1].enabled = False
    assert panel.text == "y 90, x 90"
    panel.text = "x 1, x 2, x 3"
    panel.steps[1].enabled = True
    assert panel.text == "x 1, z 90, x 2, x 3"
    for _ in range(4):
        ops.remove_step()
    assert not ops.remove_step.poll()
