"""The pictures of the manual, each as the steps that lead to it in a real window. screenshot.py runs them."""

import importlib
import math
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType

import bpy
from bpy.types import Mesh
from mathutils import Euler, Vector
from window import Steps, Window

NAME, PRACTICE, IMAGE = sys.argv[-3], Path(sys.argv[-2]), sys.argv[-1]
HEIGHT = 660
HEADERS = 52  # The pixels at the top of the view that its two headers cover.


def extension(module: str) -> ModuleType:
    return importlib.import_module(f"bl_ext.user_default.exact_rotate.{module}")


def fill_in(**fields: str) -> None:
    for name, value in fields.items():
        setattr(extension("ui.settings").of(bpy.context), name, value)


def top_of(name: str) -> Vector:
    obj = bpy.data.objects[name]
    assert isinstance(obj.data, Mesh)
    return obj.matrix_world @ max(obj.data.polygons, key=lambda face: face.normal.z).center


def open_file(window: Window, name: str, subpanels: Sequence[str] = ()) -> Steps:
    """With only these subpanels open. No API opens one, so they are registered again as open or closed."""
    classes = [cls for module in extension("ui.panels").MODULES for cls in module.CLASSES]
    for panel in (cls for cls in classes if issubclass(cls, extension("ui.panels.widgets").Subpanel)):
        bpy.utils.unregister_class(panel)
        panel.bl_options = set() if panel.bl_label in subpanels else {"DEFAULT_CLOSED"}
        bpy.utils.register_class(panel)
    yield from window.close_splash()
    bpy.ops.wm.open_mainfile(filepath=str(PRACTICE / name), load_ui=False)
    yield from window.open_panel()
    space = window.space
    space.show_region_toolbar = space.overlay.show_cursor = space.overlay.show_text = False
    space.show_gizmo_navigate = False


def look_at(
    window: Window, point: Sequence[float], distance: float, heading: float, tilt: float = 68
) -> Steps:
    """Put the point in the middle of what the picture shows: the top of the view, left of the sidebar."""
    region, view = window.region("WINDOW"), window.view
    view.view_rotation = Euler((math.radians(tilt), 0, math.radians(heading))).to_quaternion()
    view.view_location, view.view_distance = point, distance
    yield from window.wait()
    right = view.view_rotation.to_matrix().col[0]
    pixels_a_unit = window.pixel(view.view_location + right)[0] - window.pixel(point)[0]
    shift = Vector((window.region("UI").width / 2, (HEIGHT - region.height) / 2 + HEADERS, 0))
    view.view_location += view.view_rotation @ shift / pixels_a_unit
    yield from window.wait()


def photograph(window: Window) -> Steps:
    yield from window.wait(20)
    view = window.region("WINDOW")
    top = window.window.height - view.y - view.height + HEADERS
    crop = f"{view.width}x{HEIGHT}+{view.x}+{top}"
    yield from window.photograph(IMAGE, "-crop", crop, "+repage", "-strip", "+dither", "-colors", "128")


def panel(window: Window) -> Steps:
    yield from open_file(window, "monkey.blend", ["Result"])
    bpy.data.objects["Suzanne"].location, bpy.data.objects["Suzanne"].rotation_euler.z = (0, -3, 0), 0.3
    fill_in(text="y 45, z 150", pivot="WORLD")
    yield from look_at(window, (0, 0, 0), 10.5, 67, tilt=64)
    yield from photograph(window)


def any_axis(window: Window) -> Steps:
    yield from open_file(window, "monkey.blend", ["Result"])
    fill_in(text="(1,1,1) 120", pivot="WORLD")
    yield from look_at(window, (1, 1, 0.4), 11, 115)
    yield from photograph(window)


def door(window: Window) -> Steps:
    yield from open_file(window, "door.blend", ["Animation"])
    yield from look_at(window, (0, -0.2, 1.05), 5.6, 24, tilt=60)
    yield from window.click((yield from window.find("hinge_tool", 0.85)))
    yield from window.click(window.pixel((-0.5, 0, 1.6)))
    yield from window.move(*window.pixel((1.5, -1.5, 0)))
    extension("ui.settings").of(bpy.context).angle = math.radians(-70)
    yield from photograph(window)


def mate(window: Window) -> Steps:
    yield from open_file(window, "parts.blend", ["Place and Copy"])
    yield from look_at(window, (0, 0, 0.6), 8, 10, tilt=58)
    with window.within():
        bpy.ops.wm.tool_set_by_id(name="exact_rotate.mate_tool")
    yield from window.click(window.pixel(top_of("Part")))
    yield from window.move(*window.pixel(top_of("Base")))
    yield from photograph(window)


def upright(window: Window) -> Steps:
    yield from open_file(window, "character.blend", ["Options"])
    bpy.data.objects["Skin"].select_set(True)
    fill_in(text="x 90", pivot="WORLD", scope="ANIMATION", actions="ALL")
    yield from look_at(window, (0, 0.6, 0.7), 6, 55)
    yield from photograph(window)


def wheel(window: Window) -> Steps:
    yield from open_file(window, "wheel.blend", ["Animation"])
    yield from window.click((yield from window.find("shape='WHEEL'", 0.7)))
    bpy.data.scenes[0].frame_set(40)
    with window.within():
        bpy.ops.object.paths_calculate(range="KEYS_ALL")
    yield from look_at(window, (0, -0.3, 0.5), 6.5, 50)
    yield from photograph(window)


def select_left_arm(window: Window) -> Steps:
    with window.within():
        bpy.ops.object.mode_set(mode="POSE")
        bpy.ops.pose.select_all(action="DESELECT")
    pose = bpy.data.objects["Rig"].pose
    assert pose
    yield from look_at(window, (0.15, 0, 0.95), 4.6, 15, tilt=80)
    yield from window.click(window.pixel(pose.bones["arm.L"].center))


def limb(window: Window) -> Steps:
    yield from open_file(window, "walker.blend", ["Options"])
    yield from select_left_arm(window)
    fill_in(text="y -30", scope="ANIMATION", actions="ALL")
    yield from photograph(window)


def rest_pose(window: Window) -> Steps:
    yield from open_file(window, "a_pose.blend")
    yield from select_left_arm(window)
    fill_in(text="y -45")
    yield from photograph(window)


def track(window: Window) -> Steps:
    yield from open_file(window, "door.blend")
    with window.within():
        extension("api").import_track(None, PRACTICE / "camera.txt", onto="NEW")
        bpy.ops.object.paths_calculate(range="KEYS_ALL")
    bpy.data.scenes[0].frame_set(30)
    yield from look_at(window, (1.2, 0, 1.2), 21, -20, tilt=62)
    yield from photograph(window)


def folder(window: Window) -> Steps:
    yield from open_file(window, "monkey.blend")
    bpy.data.objects.remove(bpy.data.objects["Suzanne"])
    steps = ["--rotate", "x -90", "--all", "--pivot", "world", "--bake"]
    command = ["apply", str(PRACTICE / "assets"), *steps, "--output-dir", str(PRACTICE / "fixed")]
    assert extension("cli").main(command) == 0
    places = {"assets/door": -3.2, "assets/walker": -1.4, "fixed/door": 1.4, "fixed/walker": 3.2}
    for name, x in places.items():
        with window.within():
            bpy.ops.import_scene.gltf(filepath=str(PRACTICE / f"{name}.glb"), disable_bone_shape=True)
        for obj in bpy.context.selected_objects:
            obj.location.x += 0 if obj.parent else x
            obj.select_set(False)
    window.space.overlay.show_bones = window.space.overlay.show_relationship_lines = False
    window.space.show_region_ui = False
    yield from window.wait(20)
    yield from look_at(window, (0, 0, 0.5), 8, 0, tilt=62)
    yield from photograph(window)


PICTURES: list[Callable[[Window], Steps]] = [
    panel,
    any_axis,
    door,
    mate,
    upright,
    wheel,
    limb,
    rest_pose,
    track,
    folder,
]
Window.play(next(picture for picture in PICTURES if picture.__name__ == NAME.replace("-", "_")))
