"""A .blend's clips, Python drivers, caches and libraries."""

import os
from pathlib import Path

import bpy
import numpy as np
import pytest

WHOLE = ("--rotate", "z 180", "--all", "--pivot", "world")
OUT = ("--output", "out.blend")

pytestmark = pytest.mark.usefixtures("default_scene")


@pytest.mark.parametrize(
    ("flags", "x"), [(("--all",), -3), (("--all", "--actions", "used"), 3), (("--select", "Cube"), 3)]
)
def test_all_means_every_clip_that_fits(cli, save, reopen, flags, x):
    cube = bpy.data.objects["Cube"]
    cube.location.x = 3
    cube.keyframe_insert("location", frame=1)
    cube.animation_data.action.use_fake_user = True
    cube.animation_data_clear()
    assert cli("apply", save(), "--rotate", "z 180", "--pivot", "world", *flags, *OUT).status == 0
    cube = reopen()["Cube"]
    cube.animation_data_create().action = bpy.data.actions["CubeAction"]
    bpy.context.scene.frame_set(2)
    assert cube.location.x == x


def drive(owner, path, index=-1, expression="bpy.context.scene.frame_current"):
    driver = owner.driver_add(path, index).driver
    driver.expression = expression
    return driver


def by_own_location(cube, light):
    drive(cube, "location", 0)


def by_parent(cube, light):
    cube.parent = light
    drive(light, "rotation_euler", 0)


def by_constraint(cube, light):
    cube.constraints.new("COPY_LOCATION").target = light
    drive(light, "location", 0)


def by_custom_property(cube, light):
    light["speed"] = 1.0
    drive(light, '["speed"]')
    target = drive(cube, "scale", 0, "var").variables.new().targets[0]
    target.id, target.data_path = light, '["speed"]'


def by_path(cube, light):
    bpy.ops.curve.primitive_bezier_circle_add()
    cube.constraints.new("FOLLOW_PATH").target = bpy.context.object
    drive(bpy.context.object.data, "eval_time")


@pytest.mark.parametrize("make", [by_own_location, by_parent, by_constraint, by_custom_property, by_path])
def test_a_job_that_depends_on_a_python_driver_is_refused(cli, save, make):
    make(bpy.data.objects["Cube"], bpy.data.objects["Light"])
    cli("apply", save(), "--select", "Cube", "--rotate", "z 90", *OUT).refused("depends on a Python driver")
    assert not Path("out.blend").exists()


def test_python_drivers_that_the_job_does_not_depend_on(cli, save):
    cube, light, camera = (bpy.data.objects[name] for name in ("Cube", "Light", "Camera"))
    light.parent = cube
    drive(light, "rotation_euler", 2)  # It is carried along.
    drive(light.data, "energy")
    drive(cube, "color", 0)
    drive(camera, "scale", 0, "[1, 2][0]")  # Blender runs this one.
    result = cli("apply", save(), *WHOLE, *OUT, "--json").json
    assert "scripts-not-run" in [note["code"] for note in result["notes"]]


def test_an_export_depends_on_all_that_the_format_holds(cli, save):
    cube = bpy.data.objects["Cube"]
    drive(cube.active_material, "roughness")
    assert cli("apply", save(), *WHOLE, "--output", "out.stl").status == 0
    cli("apply", "in.blend", *WHOLE, "--output", "out.glb").refused("Python driver")
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    drive(bpy.data.objects["Cube"].modifiers.new("Push", "DISPLACE"), "strength")
    assert cli("apply", save(), *WHOLE, *OUT).status == 0
    cli("apply", "in.blend", *WHOLE, "--output", "out.stl").refused("Python driver")


@pytest.mark.parametrize(
    ("output", "is_left"), [("in.blend", False), ("new.blend", True), ("a/in.blend", True)]
)
def test_a_point_cache_on_disk_is_not_left_without_a_word(cli, save, output, is_left):
    cache = bpy.data.objects["Cube"].modifiers.new("Cloth", "CLOTH").point_cache
    save()
    cache.frame_end, cache.use_disk_cache = 2, True
    with bpy.context.temp_override(point_cache=cache):
        bpy.ops.ptcache.bake(bake=True)
    Path("a").mkdir()
    result = cli("apply", save(), "--select", "Light", "--rotate", "z 90", "--output", output, "--json").json
    assert [(it["name"], it["code"]) for it in result["warnings"]] == [("Cube", "cache-left")] * is_left


def test_the_bakes_of_geometry_nodes_are_found_from_another_folder(cli, save, reopen):
    modifier = bpy.data.objects["Cube"].modifiers.new("Nodes", "NODES")
    modifier.node_group = bpy.data.node_groups.new("Nodes", "GeometryNodeTree")
    modifier.node_group.nodes.new("GeometryNodeBake")
    bpy.context.view_layer.update()
    modifier.bake_directory, modifier.bakes[0].directory = "//all", "//one"
    source = save("a/in.blend", relative_remap=False)
    assert cli("apply", source, "--select", "Light", "--rotate", "z 90", *OUT).status == 0
    modifier = reopen()["Cube"].modifiers[0]
    addresses = [Path(it[2:]).as_posix() for it in (modifier.bake_directory, modifier.bakes[0].directory)]
    assert addresses == ["a/all", "a/one"]


@pytest.fixture
def shot(save):
    """Saves the default scene as a library, and links something from it into an empty shot."""

    def shot(name, kind, wanted):
        bpy.data.objects["Cube"].location.x = 3
        library = save("d/lib.blend")
        bpy.ops.wm.read_homefile(use_empty=True)
        save(f"d/{name}")
        with bpy.data.libraries.load(str(library), link=True, relative=True) as (_, linked):
            setattr(linked, kind, [wanted])
        [block] = getattr(linked, kind)
        holder = bpy.data.objects.new("Holder", block if kind == "meshes" else None)
        bpy.context.scene.collection.objects.link(holder)
        if kind == "collections":
            holder.instance_type, holder.instance_collection = "COLLECTION", block
        return save(f"d/{name}")

    return shot


def test_the_output_never_replaces_a_file_that_the_input_uses(cli, shot):
    source = shot("shot.blend", "collections", "Collection")
    before = Path("d/lib.blend").read_bytes()
    cli("apply", source, *WHOLE, "--output", "d/lib.blend").refused("links or uses that file")
    assert Path("d/lib.blend").read_bytes() == before


def test_a_file_that_was_only_appended_from_may_be_replaced(cli, save):
    origin = save("origin.blend", copy=True)
    bpy.ops.wm.append(directory=f"{origin}/Material/", filename="Material", do_reuse_local_id=True)
    bpy.data.objects["Cube"].active_material = bpy.data.materials["Material.001"]
    assert cli("apply", save(), *WHOLE, "--output", origin).status == 0


@pytest.mark.parametrize("name", ["first.blend", "shot.blend"])
@pytest.mark.parametrize(
    ("kind", "wanted", "folder", "status"),
    [
        ("collections", "Collection", "d", 3),
        ("collections", "Collection", "out", 0),
        ("meshes", "Cube", "d", 0),
    ],
)
def test_a_batch_rotates_what_is_linked_once(cli, shot, reopen, name, kind, wanted, folder, status):
    shot(name, kind, wanted)
    assert cli("apply", "d", *WHOLE, "--output-dir", folder).status == status
    reopen(os.path.join(folder, name))
    instances = bpy.context.evaluated_depsgraph_get().object_instances
    [world] = (np.array(it.matrix_world) for it in instances if it.object.type == "MESH")
    assert world[:3, :3] == pytest.approx(np.diag([-1, -1, 1]), abs=1e-6)


def test_data_with_no_user_stays_in_the_file(cli, save, reopen):
    for unused in (bpy.data.actions.new("Old Walk"), bpy.data.materials.new("Old Paint")):
        unused.use_fake_user = False
        unused.use_extra_user = True  # It is saved this once, and has no user when the file is opened.
    bpy.data.actions.new("Kept").use_fake_user = True
    assert cli("apply", save(), *WHOLE, *OUT).status == 0
    reopen()
    assert bpy.data.actions["Kept"].use_fake_user
    assert not bpy.data.actions["Old Walk"].use_fake_user
    assert bpy.data.materials["Old Paint"].users == 0
