"""The arrows of the preview's slider."""

import bpy


def test_scrubbing_stops_at_whole_steps(panel, options):
    panel.text, options.progress, seen = "x 1, y 2, z 3", 50, []
    for by in (1, 1, 1, -1, -1, -1, -1):
        bpy.ops.exact_rotate.scrub(by=by)
        seen.append(options.steps_done(panel.read()))
    assert seen == [2, 3, 3, 2, 1, 0, 0]
