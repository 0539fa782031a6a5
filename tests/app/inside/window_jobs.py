"""Jobs with the tools, counted in actions. With a folder after `--`, it leaves photographs there."""

import sys
from contextlib import contextmanager

import bmesh
import bpy
import numpy as np
from bl_ext.user_default.exact_rotate.ui.tool import mouse, state
from bl_ext.user_default.exact_rotate.ui.tool.state import now
from bl_ext.user_default.exact_rotate.ui.viewport import cache
from mathutils import Euler, Matrix, Vector
from window import Window

FOLDER = sys.argv[sys.argv.index("--") + 1 :]


def look(window, name):
    yield from window.photograph(f"{FOLDER[0]}/{name}.png") if FOLDER else ()


@contextmanager
def actions(window, count):
    """A click, a drag or a typed value is one action each. Moving the mouse is none."""
    before = window.presses
    yield
    assert window.presses - before == count


def take_tool(window, group, tool):
    """The tools share a button. Dragging from it opens their menu, and letting go chooses one."""
    x, y = group
    yield from window.drag([group, (x + 4, y - 12)])
    yield from window.wait(12)
    for across in (30, 70):
        yield from window.move(x + across, y - 15 - 42 * state.ALL.index(tool))
    yield from look(window, "group")
    yield from window.release()
    assert state.active(bpy.context) == tool


def box(name, size, location, rotation=(0, 0, 0)):
    bpy.ops.mesh.primitive_cube_add(size=1, location=location, rotation=rotation)
    bpy.context.object.name = name
    bpy.context.object.data.transform(Matrix.Diagonal((*size, 1)))
    return bpy.context.object


def stage(window, build):
    """The object that is made last is selected, and Blender's usual tool is active."""
    for obj in list(bpy.data.objects):
        bpy.data.objects.remove(obj)
    with window.within():
        bpy.ops.wm.tool_set_by_id(name="builtin.select_box")
        build()
        bpy.ops.ed.undo_push()
    view = window.area.spaces.active.region_3d
    view.view_rotation = Euler((1.0, 0, 0.5)).to_quaternion()
    view.view_location, view.view_distance = (0, 0, 0.5), 9
    yield from window.wait()


def assert_at(name, expected):
    bpy.context.view_layer.update()
    np.testing.assert_allclose(bpy.data.objects[name].matrix_world, expected, rtol=0, atol=2e-6)


def about(point, axis, degrees):
    there = Matrix.Translation(point)
    return there @ Matrix.Rotation(np.radians(degrees), 4, axis) @ there.inverted()


def on_dial(window, degrees):
    """A place on the ring. One about X is counted from its top."""
    with window.within():
        dial = mouse.ring_of(bpy.context)
    start = Vector((0, 0, 1) if abs(dial.axis[0]) > 0.9 else (1, 0, 0))
    offset = Matrix.Rotation(np.radians(degrees), 3, dial.axis) @ start * dial.radius
    return window.pixel(Vector(dial.centre) + offset)


def chest():
    box("Box", (2, 2, 1), (0, 0, 0))
    box("Lid", (2, 2, 0.2), (0, 0, 0.6))


def open_a_lid(window, group):
    yield from stage(window, chest)
    closed, hinge = bpy.data.objects["Lid"].matrix_world.copy(), (0, 1, 0.7)
    with actions(window, 3):
        yield from take_tool(window, group, state.HINGE)
        yield from window.move(*window.pixel((0.6, -0.6, 0.7)))
        assert now.hovered.kind == "FACE"
        yield from look(window, "hover-face")
        x, y = window.pixel((-0.8, 1, 0.7))
        yield from window.move(x, y + 4)  # Just outside the silhouette.
        assert now.hovered.kind == "EDGE"
        yield from look(window, "hover-edge")
        yield from window.press("LEFTMOUSE")
        yield from look(window, "dial")
        yield from window.drag([on_dial(window, degrees) for degrees in (0, -25, -50, -71)], ctrl=True)
        assert_at("Lid", closed)
        ghost = cache.current(bpy.context).ghost_lines
        yield from look(window, "drag")
        yield from window.release(ctrl=True)
    opened = about(hinge, "X", -70) @ closed
    assert_at("Lid", opened)
    np.testing.assert_allclose(ghost.mean(axis=(0, 1)), opened.translation, atol=1e-6)
    assert bpy.context.window_manager.operators[-1].steps == bpy.context.scene.exact_rotate.text == "x -70"
    yield from look(window, "opened")
    yield from window.press("Z", ctrl=True)
    assert_at("Lid", closed)

    yield from window.drag([on_dial(window, 0), on_dial(window, 30)])
    yield from window.press("ESC")
    yield from window.release()
    assert now.dragged is None
    assert_at("Lid", closed)
    yield from window.drag([on_dial(window, degrees) for degrees in (0, 30, 60)], shift=True)
    assert abs(now.dragged.degrees - 6) < 0.2
    yield from window.write("-360/7")
    yield from look(window, "typed")
    yield from window.press("RET")
    yield from window.release()
    assert bpy.context.window_manager.operators[-1].steps == f"x {-360 / 7}"
    assert_at("Lid", about(hinge, "X", -360 / 7) @ closed)


def type_on_dial(window, degrees):
    yield from window.click(on_dial(window, 0))
    yield from window.write(str(degrees))
    yield from window.press("RET")


def doors():
    wall = box("Wall", (0.5, 0.3, 2), (0, 0, 0.5))
    for name, x in (("Left", -1.25), ("Right", 1.25)):
        door = box(name, (2, 0.1, 2), (x, 0, 0))
        door.parent = wall
        door.keyframe_insert("rotation_euler", frame=1)


def swing_two_doors(window, group):
    yield from stage(window, doors)
    scene = bpy.context.scene
    scene.frame_set(21)
    tools, closed = scene.tool_settings, bpy.data.objects["Right"].matrix_world.copy()
    tools.use_keyframe_insert_auto = tools.use_snap = tools.use_snap_rotate = True
    right, left = (2.25, -0.05, 0.5), (-2.25, -0.05, 0.5)
    with actions(window, 3):
        yield from take_tool(window, group, state.HINGE)
        yield from window.click(window.pixel((2.25, -0.05, 1.3)))
        yield from window.drag([on_dial(window, degrees) for degrees in (0, 40, 80, 109)])
        yield from window.release()
    assert_at("Right", about(right, "Z", 110) @ closed)
    yield from look(window, "door")
    with window.within():  # As Adjust Last Operation does.
        bpy.context.window_manager.operators[-1].steps = "z 100"
        bpy.ops.ed.undo_redo("EXEC_DEFAULT", True)
    bpy.context.scene.frame_set(11)
    assert_at("Right", about(right, "Z", 50) @ closed)
    objects = bpy.data.objects
    assert [obj.name for obj in objects if obj.type == "EMPTY"] == ["Right Hinge"]

    yield from window.move(*window.pixel((-1, -0.05, 0.5)))
    yield from window.press("LEFTMOUSE", ctrl=True)
    yield from window.click(window.pixel((-2.25, -0.05, 1.3)))
    for name, hinge in (("Right", right), ("Left", left)):
        yield from window.move(*window.pixel(objects[name].matrix_world.translation))
        yield from window.press("LEFTMOUSE", ctrl=True)
        yield from window.wait()
        np.testing.assert_allclose(bpy.context.scene.exact_rotate.point, hinge, atol=1e-6)
    tools = bpy.context.scene.tool_settings
    tools.use_keyframe_insert_auto = tools.use_snap = False


def puppet():
    bpy.ops.object.armature_add(location=(0, 0, -0.5))
    rig, limb = bpy.context.object, box("Limb", (1, 1, 2), (0, 0, 0))
    limb.parent, limb.parent_type, limb.parent_bone = rig, "BONE", "Bone"
    limb.rotation_euler.x = -np.pi / 2
    bpy.context.view_layer.objects.active = rig


def dial_in_other_modes(window):
    yield from stage(window, puppet)
    limb = bpy.data.objects["Limb"]
    for mode, operators, z in (("POSE", bpy.ops.pose, 1), ("EDIT", bpy.ops.mesh, -1)):
        before = limb.matrix_world @ limb.data.vertices[2].co
        with window.within():
            bpy.ops.object.mode_set(mode=mode)
            operators.select_all(action="SELECT")
            bpy.ops.exact_rotate.toggle_tool()
        edge = limb.matrix_world @ Vector((0, -0.5, z))
        yield from window.click(window.pixel(limb.matrix_world @ Vector((0.3, -0.5, z))))
        yield from look(window, mode)
        yield from type_on_dial(window, 20)
        with window.within():
            bpy.ops.object.mode_set(mode="OBJECT")
        bpy.context.view_layer.objects.active = limb
        after = limb.matrix_world @ limb.data.vertices[2].co
        np.testing.assert_allclose(after, about(edge, "X", 20) @ before, atol=1e-5)


def bracket():
    box("Base", (2, 2, 1), (1.2, 0.5, 0), (0, 0.2, 0))
    part = box("Part", (1, 0.6, 0.4), (-1.8, -0.5, 1), (0.4, 0.1, 0.3))
    box("Rib", (0.2, 0.6, 0.8), part.matrix_world @ Vector((0.4, 0, -0.6)), part.rotation_euler)
    part.select_set(True)


def top_of(name):
    obj = bpy.data.objects[name]
    face = next(face for face in obj.data.polygons if face.normal.z > 0.5)
    return obj.matrix_world @ face.center, obj.matrix_world.to_3x3() @ face.normal


def seat_a_bracket(window, group):
    yield from stage(window, bracket)
    base, part, rib = (bpy.data.objects[name] for name in ("Base", "Part", "Rib"))
    rib_in_part = part.matrix_world.inverted() @ rib.matrix_world
    with actions(window, 3):
        yield from take_tool(window, group, state.MATE)
        yield from window.click(window.pixel(top_of("Part")[0]))
        yield from window.move(*window.pixel(top_of("Base")[0] + Vector((0, 0.4, 0))))
        ghost = now.seated
        yield from look(window, "mate")
        yield from window.press("LEFTMOUSE")
    (centre, normal), (base_centre, base_normal) = top_of("Part"), top_of("Base")
    np.testing.assert_allclose([centre, normal], [base_centre, -base_normal], atol=2e-6)
    axes = np.array((base.matrix_world.inverted() @ part.matrix_world).to_3x3())
    np.testing.assert_allclose(axes, axes.round(), atol=2e-6)
    np.testing.assert_allclose(ghost.mean(axis=(0, 1)), (part.location + rib.location) / 2, atol=1e-5)
    seated, clicked = part.matrix_world.copy(), base_centre + Vector((0, 0.4, 0))
    yield from look(window, "mated")
    yield from window.press("R", shift=True)
    yield from look(window, "repeated")
    yield from window.press("ESC")
    assert_at("Part", seated)
    assert_at("Rib", seated @ rib_in_part)

    with window.within():  # As Adjust Last Operation does.
        bpy.context.window_manager.operators[-1].at = "POINT"
        bpy.ops.ed.undo_redo("EXEC_DEFAULT", True)
    np.testing.assert_allclose(top_of("Part")[0], clicked, atol=0.03)
    yield from window.press("Z", ctrl=True)
    assert bpy.data.objects["Part"].location.z == 1

    for _ in range(2):  # The second click is on the part itself, and so finds no target.
        yield from window.click(window.pixel(top_of("Part")[0]))
    yield from window.press("ESC")
    assert not window.window.modal_operators
    assert now.first_click is None

    yield from take_tool(window, group, state.LAY_FLAT)
    yield from window.click(window.pixel(top_of("Part")[0]))
    centre, normal = top_of("Part")
    np.testing.assert_allclose([centre.z, normal.z], [0, -1], atol=2e-6)


def flange():
    mesh, profile = bmesh.new(), [(0.6, 0), (2, 0), (2, 0.3), (0.6, 0.3)]
    corners = [mesh.verts.new((radius, 0, z)) for radius, z in profile]
    edges = [mesh.edges.new((corners[index - 1], corners[index])) for index in range(4)]
    bmesh.ops.spin(mesh, geom=corners + edges, axis=(0, 0, 1), angle=2 * np.pi, steps=32, use_merge=True)
    bmesh.ops.recalc_face_normals(mesh, faces=mesh.faces)
    box("Flange", (1, 1, 1), (0.5, 0, 0))
    mesh.to_mesh(bpy.context.object.data)
    bpy.ops.mesh.primitive_cylinder_add(vertices=6, radius=0.2, depth=0.3, location=(2, 0, 0.45))
    bpy.context.object.name = "Bolt"


def make_seven_bolts(window, group):
    yield from stage(window, flange)
    with actions(window, 4):
        yield from take_tool(window, group, state.HINGE)
        yield from window.move(*window.pixel((0.5, 0.58, 0.3)))
        assert now.hovered.kind == "RIM"
        yield from look(window, "hover-rim")
        yield from window.press("LEFTMOUSE")
        count = yield from window.find_in_header("exact_rotate.count")
        yield from window.click(count)
        yield from window.write("7")
        yield from window.press("RET")
        yield from window.click((yield from window.find_in_header("radial_copies", count[0])))
    bolts = sorted(obj.name for obj in bpy.data.objects if obj.name.startswith("Bolt"))
    assert len(bolts) == 7
    for number, name in enumerate(bolts):
        assert_at(name, about((0.5, 0, 0), "Z", 360 * number / 7) @ Matrix.Translation((2, 0, 0.45)))
    yield from look(window, "bolts")


def choose_the_axle_after_a_refusal(window):
    yield from stage(window, lambda: bpy.ops.mesh.primitive_cylinder_add(rotation=(0, np.pi / 2, 0)))
    for frame, y in ((9, 2), (1, 0)):
        bpy.data.objects["Cylinder"].location.y = y
        bpy.data.objects["Cylinder"].keyframe_insert("location", frame=frame)
    with window.within():
        bpy.ops.ed.undo_push()
        bpy.ops.exact_rotate.animate_roll("INVOKE_DEFAULT", True, shape="WHEEL", frame_start=1, frame_end=9)
        bpy.context.window_manager.operators[-1].axle = "Z"  # As Adjust Last Operation does.
        bpy.ops.ed.undo_redo("EXEC_DEFAULT", True)
    bpy.context.scene.frame_set(9)
    rolled = Matrix.Translation((0, 2, 0)) @ Matrix.Rotation(-2, 4, "X")
    assert_at("Cylinder", rolled @ Matrix.Rotation(np.pi / 2, 4, "Y"))


def use(window):
    bpy.context.preferences.system.viewport_aa = "OFF"  # Slow without a graphics card.
    yield from window.close_splash()
    [group] = (yield from window.find_tools([state.HINGE])).values()
    for job in (open_a_lid, swing_two_doors, seat_a_bracket, make_seven_bolts):
        yield from job(window, group)
    yield from dial_in_other_modes(window)
    yield from choose_the_axle_after_a_refusal(window)
    bpy.ops.preferences.addon_disable(module=state.__package__.removesuffix(".ui.tool"))
    yield from window.move(400, 500)
    print("The end")


Window.play(use)
