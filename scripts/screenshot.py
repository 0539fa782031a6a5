"""Make docs/images/panel.png in a real window, with the extension freshly built and installed.

It needs Blender on PATH or in BLENDER, xvfb-run, and ImageMagick's `import`.
"""

import os
import sys
import tempfile
from pathlib import Path

from window import Steps, Window, start


def main() -> None:
    from build import build
    from environment import ROOT, output_of, require_application

    blender, image = require_application(), ROOT / "docs/images/panel.png"
    image.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["BLENDER_USER_RESOURCES"] = scratch
        archive = build(Path(scratch))
        output_of(blender, "--command", "extension", "install-file", "-r", "user_default", "-e", archive)
        status, printed = start(blender, Path(__file__), os.environ, str(image))
    if status or "Traceback" in printed:
        sys.exit(printed)
    print(image)


def pose(window: Window) -> Steps:
    """Inside Blender: a monkey, and its ghost after two steps about a point beside it."""
    bpy = window.bpy
    yield from window.open_panel()
    for obj in list(bpy.data.objects):
        bpy.data.objects.remove(obj)
    with window.within():
        bpy.ops.mesh.primitive_monkey_add(location=(0, -3, 0), rotation=(0, 0, 0.3))
    panel = bpy.context.scene.exact_rotate
    panel.text, panel.pivot = "y 45, z 150", "WORLD"
    bpy.context.window_manager.exact_rotate_preview.show = True
    space = window.area.spaces.active
    space.show_region_toolbar = space.overlay.show_cursor = space.overlay.show_text = False
    space.region_3d.view_distance, space.region_3d.view_location = 10.5, (1.1, 0.9, 0.4)
    yield from window.wait(20)
    view, sidebar = window.region("WINDOW"), window.region("UI")
    top = window.window.height - sidebar.y - sidebar.height
    crop = f"{view.width}x735+{view.x}+{top}"
    yield from window.photograph(sys.argv[-1], "-crop", crop, "+repage", "-strip")


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        sys.exit(f"error: {error}")
elif __name__ == "__window__":
    Window.play(pose)
