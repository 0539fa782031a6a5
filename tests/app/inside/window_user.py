"""What a new user does in the window. With a folder after `--`, it leaves photographs there."""

import sys
from pathlib import Path

import bpy
import numpy as np
from bl_ext.user_default.exact_rotate import ui
from bl_ext.user_default.exact_rotate.ui import outcome
from bl_ext.user_default.exact_rotate.ui.settings import preview
from bl_ext.user_default.exact_rotate.ui.viewport import cache
from window import Window

FOLDER = sys.argv[sys.argv.index("--") + 1 :]


def look(window, name):
    window.area.tag_redraw()
    yield from window.photograph(f"{FOLDER[0]}/{name}.png") if FOLDER else window.wait()


def panel():
    return bpy.context.scene.exact_rotate


def degrees():
    return np.degrees(bpy.data.objects["Cube"].rotation_euler).round(4).tolist()


def ghost(window):
    yield from window.wait()
    while cache.of(bpy.context).changed_at is not None:
        yield
    return cache.current(bpy.context).ghost_lines


def apply_and_undo(window):
    yield from look(window, "first")
    assert panel().untouched, "drawing writes nothing"
    assert cache.current(bpy.context) is None, "no ghost shows until something is set"
    apply = yield from window.find("apply(mirror=True)", 0.2)
    yield from window.click(apply)
    assert degrees() == [0, 0, 90]
    assert cache.current(bpy.context) is None, "nor after Apply"
    yield from window.click(apply)
    assert degrees() == [0, 0, 180]
    yield from window.click((apply[0] + 120, apply[1]))  # Apply Inverse
    assert degrees() == [0, 0, 90]
    yield from window.click(apply)
    assert degrees() == [0, 0, 180], "Invert lingered"
    for expected in (90, 180, 90, 0):
        yield from window.press("Z", ctrl=True)
        assert degrees() == [0, 0, expected]
    assert panel().field == "z 90"

    yield from window.click(apply)
    last = bpy.context.window_manager.operators[-1]
    assert last.steps == "z 90"
    for name, value, expected in (("steps", "x 30", 30), ("angle", np.radians(40), 40)):
        setattr(last, name, value)
        with window.within():
            bpy.ops.ed.undo_redo("EXEC_DEFAULT", True)  # What Adjust Last Operation does after a change.
        assert (degrees(), last.steps, panel().field) == ([expected, 0, 0], f"x {expected}", "z 90")
    yield from window.move(400, 600)
    yield from window.press("F9")
    yield from look(window, "adjust")
    yield from window.press("ESC")
    yield from window.press("Z", ctrl=True)
    assert degrees() == [0, 0, 0]
    return apply


def type_steps(window, apply):
    field = yield from window.find("exact_rotate.field", 0.4)
    for text in ("x 45, q 30", "x 45; (1,1,0) 360/7"):
        yield from window.click(field)
        yield from window.write(text)
        yield from window.press("RET")
        assert bool(panel().draft) == ("q" in text)
        yield from look(window, "wrong" if panel().draft else "typed")
        yield from window.move(*apply)
        assert "apply(mirror=True)" in window.hovered(), "Apply has shifted"
    assert panel().field == text
    assert panel().text == f"x 45, (1, 1, 0) {360 / 7}"


def show_preview(window):
    assert (yield from ghost(window)).shape == (12, 2, 3)
    first = cache.of(bpy.context).ghost
    panel().steps[0].angle = 1
    yield from ghost(window)
    assert cache.of(bpy.context).ghost is first, "other steps need no new reading"
    bpy.data.objects["Cube"].location.z = 5
    assert np.allclose((yield from ghost(window)).mean(axis=(0, 1)), (0, 0, 5))
    bpy.data.objects["Cube"].location.z = 0
    yield from window.move(400, 600)
    yield from window.press("A")
    assert len((yield from ghost(window))) > 12, "the ghost follows the selection"
    panel().pivot = "INDIVIDUAL_ORIGINS"
    yield from look(window, "individual")
    yield from window.press("Z", ctrl=True)
    assert len((yield from ghost(window))) == 12
    assert preview.of(bpy.context).show, "undo leaves the preview on"
    assert degrees() == [0, 0, 0]


def paste(window):
    menu = yield from window.find("exact_rotate.field", 0.2)

    def pick_paste():
        yield from window.click((menu[0], menu[1] + 26))
        yield from window.press("UP_ARROW")  # Paste is the last entry.
        yield from window.press("RET")

    bpy.context.window_manager.clipboard = "(0.5, 0.5, 0.5, -0.5)"
    yield from pick_paste()
    yield from look(window, "question")
    assert not panel().note
    yield from window.press("ONE")
    assert panel().note.startswith("Read as"), "the first reading is chosen"
    bpy.context.window_manager.clipboard = "(Pitch=0,Yaw=90,Roll=0)"
    yield from pick_paste()
    assert panel().text == "z -90"
    with window.within():
        bpy.ops.exact_rotate.copy(tool="unreal-inspector")
    assert "Yaw=90" in bpy.context.window_manager.clipboard
    yield from look(window, "pasted")


def preset(window):
    yield from window.move(400, 700)
    with window.within():
        bpy.ops.wm.call_panel(name="EXACT_ROTATE_PT_presets")
    yield from look(window, "presets")
    yield from window.press("LEFTMOUSE")  # The first entry is under the mouse.
    yield from window.press("ESC")
    assert (panel().text, panel().note) == ("z 90", "Preset: Forward -Y to X")
    yield from window.press("Z", ctrl=True)
    assert panel().text == "z -90"


def menus(window, *names):
    yield from window.move(400, 700)
    for name in names:
        with window.within():
            (bpy.ops.wm.call_menu if "_MT_" in name else bpy.ops.wm.call_panel)(name=name)
        yield from look(window, name)
        yield from window.press("ESC")


def search(window):
    yield from window.move(400, 600)
    yield from window.press("F3")
    yield from window.write("apply exact rotation")
    yield from look(window, "search")
    yield from window.press("RET")
    yield from look(window, "dialog")
    assert degrees() == [0, 0, 0], "a dialog asks first"
    yield from window.press("RET")
    assert degrees() == [0, 0, -90]


def drop_a_track(window):
    file = Path(bpy.app.tempdir, "angles.csv")
    file.write_text("time [s],x,y,z,roll,pitch,yaw\n0,0,0,0,0,0,0\n1,4,5,6,0,0,1\n")
    yield from window.move(400, 600)
    with window.within():
        bpy.ops.ed.undo_push()
        bpy.ops.wm.drop_import_file("INVOKE_DEFAULT", directory=str(file.parent), files=[{"name": file.name}])
    yield from look(window, "track-dialog")
    yield from window.press("RET")
    yield from look(window, "track-question")
    assert not bpy.data.actions, "the file does not say how its angles are meant"
    yield from window.press("ONE")
    yield from look(window, "track")
    assert bpy.data.objects["Cube"].animation_data.action.frame_range[:] == (1, 25)
    yield from window.press("Z", ctrl=True)
    assert not bpy.data.actions


def other_modes(window):
    """Everything is drawn in every mode, with a remark, another unit and each kind of preview."""
    bpy.data.objects["Cube"].lock_location = (True, True, True)
    panel().pivot, panel().point = "POINT", (1, 1, 0)
    bpy.context.scene.unit_settings.system_rotation = "RADIANS"
    with window.within():
        bpy.ops.exact_rotate.apply("EXEC_DEFAULT", True)
    assert outcome.remarks
    yield from look(window, "remark")
    for add, mode in ((None, "EDIT"), (None, "SCULPT"), ("armature_add", "EDIT"), (None, "POSE")):
        with window.within():
            bpy.ops.object.mode_set(mode="OBJECT")
            if add:
                getattr(bpy.ops.object, add)(location=(0, 3, 0))
            bpy.ops.object.mode_set(mode=mode)
            if mode == "POSE":
                bpy.ops.pose.select_all(action="SELECT")
        for operation in ("SET", "INVERSE"):
            preview.of(bpy.context).operation = operation
            yield from look(window, f"{bpy.context.mode}-{operation}")
        assert (cache.current(bpy.context) is None) == (mode == "SCULPT")
    yield from menus(window, "VIEW3D_MT_transform_armature")


def shortcut(window):
    yield from window.find("apply(mirror=True)", 0.2)
    yield from window.press("RIGHTMOUSE")
    yield from look(window, "context-menu")
    yield from window.press("S")  # Assign Shortcut
    yield from look(window, "shortcut")
    yield from window.press("LEFTMOUSE")
    yield from window.press("F7")
    yield from look(window, "shortcut-set")
    yield from window.press("ESC")
    yield from window.move(400, 600)
    before = degrees()
    yield from window.press("F7")
    assert degrees() != before
    yield from window.press("Z", ctrl=True)


def curve_handles(window):
    """Blender's Rotate takes Individual Origins only in a window, before Blender 4.5."""
    with window.within():
        bpy.ops.object.mode_set(mode="OBJECT")
        bpy.ops.exact_rotate.reset()
        bpy.ops.curve.primitive_bezier_circle_add(enter_editmode=True)
    bpy.context.scene.tool_settings.transform_pivot_point = "INDIVIDUAL_ORIGINS"
    point = bpy.context.object.data.splines[0].bezier_points[0]
    knot, (x, y, z) = point.co.copy(), point.handle_left - point.co
    yield from window.click((yield from window.find("apply(mirror=True)", 0.2)))
    assert np.allclose([point.co, point.handle_left - knot], [knot, (-y, x, z)], atol=1e-6)


def use(window):
    bpy.context.preferences.system.viewport_aa = "OFF"  # Slow without a graphics card.
    ui.unregister()
    for module in ui.panels.MODULES:
        for cls in module.CLASSES:
            if getattr(cls, "bl_options", None) == {"DEFAULT_CLOSED"}:
                cls.bl_options = set()  # Open, so that it is drawn.
    ui.register()
    yield from window.open_panel()
    yield from type_steps(window, (yield from apply_and_undo(window)))
    for part in (show_preview, paste, preset, search, shortcut, drop_a_track):
        yield from part(window)
    yield from menus(window, "EXACT_ROTATE_MT_pick", "EXACT_ROTATE_MT_jobs", "EXACT_ROTATE_MT_more")
    yield from other_modes(window)
    yield from curve_handles(window)
    bpy.ops.preferences.addon_disable(module=ui.__package__.removesuffix(".ui"))
    yield from look(window, "disabled")
    print("The end")


Window.play(use)
