"""Every panel and menu draws on this Blender, which has no window: a stand-in checks each call."""

import math
from inspect import isfunction
from operator import attrgetter
from types import MethodType, SimpleNamespace

import bpy
import pytest
from stage import arm

from exact_rotate.ui import characters, operators, outcome
from exact_rotate.ui.panels import MODULES, main, menus
from exact_rotate.ui.viewport import cache


class Layout:
    """Accepts only what `UILayout` accepts, by Blender's own description of it."""

    def __init__(self, texts):
        vars(self)["texts"] = texts

    def __setattr__(self, name, value):
        assert name in bpy.types.UILayout.bl_rna.properties

    def __getattr__(self, name):
        parameters = bpy.types.UILayout.bl_rna.functions[name].parameters

        def call(*positional, **keywords):
            given = dict(zip(parameters.keys(), positional, strict=False)) | keywords
            assert set(given) <= set(parameters.keys())
            assert given.get("icon", "NONE") in ICONS
            self.texts.append(given.get("text", ""))
            if name in ("prop", "prop_enum", "prop_menu_enum"):
                assert given["property"] in given["data"].bl_rna.properties
            if name == "menu":
                assert hasattr(bpy.types, given["menu"])
            if name.startswith("operator"):
                known = attrgetter(given["operator"])(bpy.ops).get_rna_type()
                return type("Arguments", (), {"__slots__": known.properties.keys()})()
            return Layout(self.texts)

        return call


ICONS = set(bpy.types.UILayout.bl_rna.functions["label"].parameters["icon"].enum_items.keys())


def is_shown(cls, context):
    if cls is menus.EXACT_ROTATE_MT_jobs:
        return context.mode in ("OBJECT", "POSE")
    return cls is not main.EXACT_ROTATE_PT_presets and (not hasattr(cls, "poll") or cls.poll(context))


def drawn():
    texts = []
    owner = SimpleNamespace(layout=Layout(texts))
    context = SimpleNamespace(**bpy.context.copy())
    context.space_data = SimpleNamespace(overlay=SimpleNamespace(show_overlays=True))
    for module in MODULES:
        for cls in module.CLASSES:
            if issubclass(cls, bpy.types.Panel | bpy.types.Menu) and is_shown(cls, context):
                texts.append(cls.bl_label)
                cls.draw(owner, context)
    panel = context.scene.exact_rotate
    for index, step in enumerate(panel.steps):
        main.EXACT_ROTATE_UL_steps.draw_item(
            None, context, owner.layout, panel, step, 0, panel, "active_index", index
        )
    return " ".join(filter(None, texts))


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT", "SCULPT"])
def test_the_result_is_shown(panel, options, mode):
    panel.text, panel.pivot, panel.use_location = "x 0, (0,0,2) 90", "POINT", True
    bpy.ops.object.mode_set(mode=mode)
    text = drawn()
    assert "W X Y Z 0.7071 0.0000 0.0000 0.7071" in text
    assert "Matrix 0.0000 -1.0000 0.0000 0.0000 1.0000" in text
    assert "XYZ Euler X Y Z 0° 0° 90°" in text
    assert "Goes 0.0000 1.0000 0.0000" in text


def test_the_matrix_has_the_translation_of_the_pivot_and_the_move(panel, cube):
    panel.text, panel.pivot, panel.point, panel.move = "z 90", "POINT", (1, 0, 0), (0, 0, 2)
    rows = "0.0000 -1.0000 0.0000 1.0000 1.0000 0.0000 0.0000 -1.0000 0.0000 0.0000 1.0000 2.0000"
    assert f"Matrix {rows}" in drawn()
    panel.text, panel.space, panel.pivot = "x 90", "LOCAL", "HEADER"
    cube.location, cube.rotation_euler.y = (1, 0, 0), -math.pi / 2  # Its X is the world's Z.
    drawn()
    cache.refresh()
    assert f"Matrix, in the World {rows}" in drawn()
    bpy.data.objects["Light"].select_set(True)
    bpy.context.view_layer.update()
    cache.of(bpy.context).cost = 0
    cache.refresh()
    assert "Matrix, Without the Pivot" in drawn()


def test_what_the_header_says_is_shown(panel):
    scene = bpy.context.scene
    scene.tool_settings.transform_pivot_point, scene.tool_settings.use_transform_data_origin = "CURSOR", True
    for orientation, label in {
        "GLOBAL": "World",
        "NORMAL": "Normal",
        "GIMBAL": "Gimbal",
        "VIEW": "View",
    }.items():
        scene.transform_orientation_slots[0].type = orientation
        assert f"Space {label} (Header) Pivot 3D Cursor (Header)" in drawn()
    assert "Origin Only (Header)" in drawn()


def test_only_what_applies_to_the_mode_is_shown(panel):
    names = ("Animation", "Options", "Bake Rotation", "the Rest Pose", "Preview")

    def shown():
        return [name for name in names if name in drawn()]

    assert shown() == ["Animation", "Options", "Bake Rotation", "Preview"]
    arm()
    bpy.ops.object.mode_set(mode="POSE")
    assert shown() == ["Animation", "Options", "the Rest Pose", "Preview"]
    assert "Place and Copy" not in drawn()
    bpy.ops.object.mode_set(mode="EDIT")
    assert shown() == ["Preview"]


class Drawing:
    """An operator as its `draw` sees it. Blender makes a real one only to run it."""

    def __init__(self, cls):
        self.cls, self.layout = cls, Layout([])
        self.properties = bpy.context.window_manager.operator_properties_last(cls.bl_idname)

    def __getattr__(self, name):
        member = getattr(self.cls, name, None)
        return MethodType(member, self) if isfunction(member) else getattr(self.properties, name)


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize(
    "cls", [cls for module in operators.MODULES for cls in module.CLASSES if hasattr(cls, "draw")]
)
def test_adjust_last_operation_draws(panel, cls, mode):
    bpy.ops.object.mode_set(mode=mode)
    operator = Drawing(cls)
    operator.draw(bpy.context)
    assert operator.layout.texts


def test_faults_and_remarks_are_shown(panel):
    assert "Step 1 of 1" in drawn()
    panel.field = ""
    assert "There are no steps" in drawn()
    bpy.ops.exact_rotate.paste(text="(0, 0, 0, 1)", tool="unity", forward="CAMERA")
    outcome.remarks[:] = ["Skipped Cube: it is locked"]
    for expected in ("Read as Unity", "read for a camera", "Skipped Cube", "Object Axes"):
        assert expected in drawn()
    panel.text = "x 1, y"
    assert "Expected an angle" in drawn()


def test_data_only_names_the_rest_of_the_character(panel, cube, monkeypatch):
    cube.modifiers.new("Armature", "ARMATURE").object = arm()
    cube.select_set(False)
    assert "would not rotate" not in drawn()
    panel.affect = "DATA"
    assert "Cube would not rotate with it" in drawn()
    with monkeypatch.context() as patch:
        patch.delattr(characters, "find")  # A redraw does not search again.
        assert "Cube would not rotate with it" in drawn()
    cube.select_set(True)
    bpy.context.view_layer.update()
    assert "would not rotate" not in drawn()


def test_the_theme_has_the_previews_colours():
    theme = bpy.context.preferences.themes[0]
    for name in ("axis_x", "axis_y", "axis_z", "gizmo_primary", "gizmo_secondary"):
        assert len(getattr(theme.user_interface, name)) == 3
    assert len(theme.view_3d.space.text_hi) == 3
