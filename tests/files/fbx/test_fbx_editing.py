"""Rotating and baking, judged by the evaluator in fbx_files."""

from pathlib import Path

import numpy as np
import pytest
from fbx_files import (
    AUTO,
    AUTO_CLAMPED,
    LINEAR,
    STEP,
    USER,
    Evaluated,
    SceneText,
    assert_moved,
    random_scene,
)
from scipy.spatial.transform import Rotation

from exact_rotate.core.errors import ExactRotateError
from exact_rotate.core.quaternion import Quaternion
from exact_rotate.files.editing import Edit
from exact_rotate.files.fbx import edit
from exact_rotate.files.saving import Drafts

QUARTER = ("apply", "--rotate", "x 90", "--pivot", "world")
OBLIQUE = ("apply", "--rotate", "x 20, z 30", "--pivot", "world")
SCALE = ("bake-transform", "--scale")
X_90, TILT = (Rotation.from_euler("xyz", it, degrees=True) for it in ((90, 0, 0), (20, 0, 30)))
NONE = Rotation.identity()


def assert_baked(after, names):
    for name in names:
        np.testing.assert_allclose(after.rotation(after.models[name]), np.eye(4), atol=1e-6, err_msg=name)


@pytest.mark.parametrize(
    ("rotation", "move", "bake", "scale", "least"),
    [
        (TILT, (1, 2, 3), False, False, 16),
        (X_90, (1, 2, 3), True, False, 11),
        (TILT, (0, 0, 0), True, False, 11),
        (NONE, (0, 0, 0), True, True, 10),
    ],
)
def test_random_scenes_are_right_or_refused(tmp_path, rotation, move, bake, scale, least):
    job = Edit(Quaternion.from_xyzw(rotation.as_quat()), (0, 0, 0), move, bake=bake, bake_scale=scale)
    source, output, done = tmp_path / "in.fbx", tmp_path / "out.fbx", 0
    for seed in range(16):
        source.write_text(random_scene(seed).text())
        try:
            with Drafts(output) as drafts:
                report = edit(source, job, drafts)
                drafts.publish()
        except ExactRotateError:
            continue
        before, after, done = Evaluated(source.read_text()), Evaluated(output.read_text()), done + 1
        assert_moved(before, after, rotation, move, times=(None, 0.3, 1.6))
        kept = {it.name for it in report.notes if it.code == "transform-kept"}
        plain = {name for name, it in before.models.items() if before.subtypes[it] != "LimbNode"}
        assert_baked(after, plain - kept if bake else ())
        assert not scale or all((after.value(it, "S") == 1).all() for it in after.models.values())
    assert done >= least  # The others have non-uniform scales, or scale keys in layers.


def test_a_quarter_turn_changes_only_the_top_node_and_is_exact(edited):
    scene = SceneText()
    scene.node("Child", scene.node("Top", T=(1.1, 2.2, 3.3), R=(0.0, 0, 0)), R=(5.0, 6, 7))
    edited(scene, *QUARTER)
    expected = scene.text().replace("1.1,2.2,3.3", "1.1,-3.3,2.2").replace('"",0.0,0.0,0.0', '"",90,0,0')
    assert Path("out.fbx").read_text() == expected


@pytest.mark.parametrize(
    "settings",
    [
        {"UpAxis": 2, "FrontAxis": 1, "FrontAxisSign": -1, "UnitScaleFactor": 2.54},
        {"UpAxis": 0, "CoordAxis": 1, "CoordAxisSign": -1, "UnitScaleFactor": 100.0},
        {"FrontAxisSign": -1},
    ],
    ids=["inches", "x up", "left-handed"],
)
def test_steps_and_moves_are_in_blenders_axes_and_metres(edited, settings):
    scene = SceneText(**settings)
    scene.node("A", T=(1.0, 2, 3), R=(10.0, 20, 30))
    before, after, _ = edited(scene, *OBLIQUE, "--move", "1,2,3", "--bake")
    assert_moved(before, after, TILT, (1, 2, 3))


def test_the_default_pivot_is_the_median_of_the_top_nodes(edited):
    scene = SceneText()
    scene.node("Child", scene.node("A", T=(100.0, 0, 0)), T=(900.0, 0, 0))
    scene.node("B", T=(100.0, 400, 0), RotationOffset=(200.0, 0, 0))
    before, after, _ = edited(scene, "apply", "--rotate", "x 90")
    assert_moved(before, after, X_90, (2, 0, 2) - X_90.apply((2, 0, 2)))


def test_an_animated_node_counts_for_the_pivot_where_it_starts(edited):
    scene = SceneText()
    scene.keys(scene.node("A", T=(0.0, 700, 0)), "T", y=((0, 2), (100, 900), LINEAR))
    before, after, _ = edited(scene, "apply", "--rotate", "x 90")
    assert_moved(before, after, X_90, (0, 0, 1) - X_90.apply((0, 0, 1)))


@pytest.mark.parametrize("kind", ["Root", "LimbNode"])
def test_an_armature_that_blender_exported_as_a_joint_is_the_pivot_and_is_baked(cli, kind):
    scene = SceneText()
    scene.node("Hips", scene.node("Rig", kind="Null", T=(0.0, 100, 0), R=(10.0, 0, 0)), "LimbNode")
    Path("in.fbx").write_text(scene.text().replace('Model::Rig", "Null"', f'Model::Rig", "{kind}"'))
    cli("apply", "in.fbx", "--all", "--rotate", "x 90", "--bake", "--output", "out.fbx")
    after = Evaluated(Path("out.fbx").read_text().replace(f'Model::Rig", "{kind}"', 'Model::Rig", "Null"'))
    assert_moved(Evaluated(scene.text()), after, X_90, (0, 0, 1) - X_90.apply((0, 0, 1)))
    assert_baked(after, ["Rig"])


@pytest.mark.parametrize("switches", [{}, {"RotationActive": 1, "RotationSpaceForLimitOnly": 1}])
def test_a_dormant_rotation_order_and_pre_rotation_stay_without_effect(edited, switches):
    scene = SceneText()
    node = scene.node("A", PreRotation=(10.0, 20, 30), PostRotation=(3.0, 2, 1), RotationOrder=4, **switches)
    scene.keys(node, "R", default=(5, 6, 7), x=((0, 2), (0, 80), LINEAR))
    assert_moved(*edited(scene, *OBLIQUE)[:2], TILT)


def test_a_missing_property_comes_from_the_template(edited):
    scene = SceneText(template={"T": (5.0, 6, 7), "R": (10.0, 0, 40)})
    scene.node("A")
    before, after, _ = edited(scene, *OBLIQUE, "--bake")
    assert_moved(before, after, TILT)
    assert_baked(after, ["A"])


@pytest.mark.parametrize("flags", [LINEAR, USER, AUTO, AUTO_CLAMPED])
def test_curves_with_different_key_times_rotate_with_no_new_parent(edited, flags):
    scene = SceneText()
    slopes = [[(30, -40)] * 3] if flags == USER else []
    x, y = ((0, 0.5, 2), (0, 50, 55), flags, *slopes), ((0.2, 1, 1.5), (9, -30, 20), flags, *slopes)
    scene.keys(scene.node("A"), "T", default=(1, 2, 3), x=x, y=y)
    before, after, notes = edited(scene, *OBLIQUE)
    assert_moved(before, after, TILT, times=np.linspace(-0.3, 2.3, 20))
    assert not notes


def stepped():
    scene = SceneText()
    scene.keys(scene.node("A"), "T", x=((0, 1, 2), (0, 50, 9), STEP), y=((0, 2), (0, 30), LINEAR))
    return scene


def test_keys_that_cannot_be_mixed_get_a_parent_which_a_second_run_uses(edited, cli):
    before, after, notes = edited(stepped(), *OBLIQUE, "--move", "1,2,3")
    assert_moved(before, after, TILT, (1, 2, 3))
    assert notes == {"Rotation": "parent-added"}
    assert not cli(*OBLIQUE, "out.fbx", "--all", "--output", "again.fbx", "--json").json["notes"]
    assert_moved(after, Evaluated(Path("again.fbx").read_text()), TILT)


def test_a_quarter_turn_swaps_such_keys(edited):
    before, after, notes = edited(stepped(), *QUARTER, "--bake")
    assert_moved(before, after, X_90)
    assert not notes


def test_a_move_counts_once_however_many_layers_there_are(edited):
    scene = SceneText(layers=2)
    node = scene.node("A")
    for layer in range(2):
        scene.keys(node, "T", layer, x=((0, 2), (0, 50), LINEAR))
    assert_moved(*edited(scene, *QUARTER, "--move", "1,2,3")[:2], X_90, (1, 2, 3))


def test_limits_follow_a_quarter_turn(edited):
    scene = SceneText()
    scene.node("A", TranslationActive=1, TranslationMaxZ=1, TranslationMax=(0.0, 0, 8))
    _, after, _ = edited(scene, *QUARTER)
    model = after.models["A"]
    assert [after.value(model, f"Translation{it}")[0] for it in ("MinY", "MaxY", "MaxZ")] == [1, 0, 0]
    assert after.value(model, "TranslationMin")[1] == -8


def test_a_bake_clears_every_node_but_joints_and_cameras_and_copies_instances(edited):
    scene = SceneText()
    mesh = scene.mesh()
    top = scene.node("Top", mesh=mesh, R=(10.0, 0, 0))
    scene.node("Child", top, mesh=mesh, R=(0.0, 40, 0))
    scene.node("Twin", top, mesh=mesh, T=(5.0, 0, 0))
    scene.node("Camera", top, "Camera")
    scene.node("Tip", scene.node("Hips", top, "LimbNode"), "LimbNode", R=(1.0, 2, 3))
    before, after, notes = edited(scene, *OBLIQUE, "--bake")
    assert_moved(before, after, TILT)
    assert_baked(after, ["Top", "Child", "Twin"])
    assert notes == {"Child": "data-copied", "Camera": "transform-kept"}
    assert after.bodies[after.models["Tip"]] == before.bodies[before.models["Tip"]]


def test_a_child_that_cannot_be_cleared_keeps_its_rotation(edited):
    scene = SceneText()
    child = scene.node("Child", scene.node("Top"), R=(0.0, 40, 0))
    scene.keys(child, "S", default=(1, 1, 1), x=((0, 2), (1, 3), LINEAR))
    before, after, notes = edited(scene, *QUARTER, "--bake")
    assert_moved(before, after, X_90)
    assert notes == {"Child": "transform-kept"}


def test_a_scale_is_baked_into_joints_and_cameras_but_not_into_area_lights(edited):
    scene = SceneText()
    top = scene.node("Top", kind="Null", S=(100.0, 100, 100))
    mesh, hips = scene.mesh(), scene.node("Hips", top, "LimbNode", T=(0.0, 1, 0))
    scene.node("Body", top, mesh=mesh, S=(1.0, 2, 3), InheritType=1)
    scene.skin(mesh, hips)
    scene.keys(hips, "T", y=((0, 2), (1, 1.2), AUTO))
    scene.node("Camera", top, "Camera")
    scene.node("Panel", top, "Light", attribute={"LightType": 3}, S=(2.0, 3, 1))
    before, after, notes = edited(scene, *SCALE)
    assert_moved(before, after, NONE)
    scales = {name: tuple(after.value(it, "S")) for name, it in after.models.items()}
    assert scales == dict.fromkeys(scales, (1, 1, 1)) | {"Panel": (200, 300, 100)}
    assert notes == {"Panel": "transform-kept"}


def constrained(scene):
    scene.link(scene.node("A"), scene.add("Constraint", "", "Position From Positions"), "Constrained Object")


def cached(scene):
    mesh = scene.mesh()
    scene.node("A", mesh=mesh)
    scene.add("Deformer", "", "VertexCacheDeformer", to=mesh)


def dual_quaternions(scene):
    mesh = scene.mesh()
    scene.node("A", mesh=mesh)
    scene.skin(mesh, scene.node("Bone", kind="LimbNode", S=(1.0, 2, 3)), "DualQuaternion")


def layered_scale(scene):
    keys = ((0, 2), (2, 3), LINEAR)
    scene.keys(scene.node("A", S=(2.0, 2, 2)), "S", 1, x=keys, y=keys, z=keys)


@pytest.mark.parametrize(
    ("build", "scale", "cause"),
    [
        (constrained, False, "constraint"),
        (cached, False, "vertex cache"),
        (dual_quaternions, False, "dual-quaternion"),
        (lambda it: it.node("A", mesh=it.add("Geometry", "", "TrimNurbsSurface")), False, "TrimNurbs"),
        (lambda it: it.keys(it.node("A"), "PreRotation", x=((0, 2), (0, 9), LINEAR)), False, "PreRotation"),
        (lambda it: it.node("B", it.node("A", S=(1.0, 2, 3)), "Camera"), False, "shear"),
        (lambda it: it.node("A", S=(-1.0, 1, 1)), True, "mirrored"),
        (lambda it: it.node("A", S=(0.0, 1, 1)), True, "zero"),
        (layered_scale, True, "layers"),
    ],
)
def test_what_cannot_be_baked_is_refused_and_still_rotates(run_on, build, scale, cause):
    scene = SceneText(layers=2)
    build(scene)
    outcome = run_on(scene, *(SCALE if scale else (*OBLIQUE, "--bake")))
    assert outcome.status == 1
    assert cause in outcome.out + outcome.err
    assert not Path("out.fbx").exists()
    assert run_on(scene, *OBLIQUE).status == 0


def textured(*addresses):
    scene = SceneText()
    scene.node("A")
    for address in addresses:
        scene.add("Texture", "", body=f'FileName: "C:/gone/it.png"\nRelativeFilename: "{address}"\n')
    return scene.text()


def test_textures_resolve_from_another_folder(cli):
    for name in ("in/maps/wood.png", "in/taken.png", "out/deep/taken.png", "common.png"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(name)
    Path("in/a.fbx").write_text(textured("maps\\wood.png", "taken.png", "..\\common.png", "lost.png"))
    report = cli(*QUARTER, "in/a.fbx", "--all", "--output", "out/deep/a.fbx", "--json").json
    lines = Path("out/deep/a.fbx").read_text().splitlines()
    addresses = [it.split('"')[1] for it in lines if it.startswith("RelativeFilename")]
    assert addresses == ["maps\\wood.png", "taken-1.png", "../../common.png", "lost.png"]
    assert Path("out/deep/maps/wood.png").read_text() == "in/maps/wood.png"
    assert Path("out/deep/taken-1.png").read_text() == "in/taken.png"
    assert [it["code"] for it in report["notes"]] == ["missing-files"]


def test_textures_that_an_importer_finds_by_name_are_carried(cli):
    for name in ("in/maps/wood.png", "in/old/wood.png", "in/maps/stone.png", "in/a/two.png", "in/b/two.png"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(name)
    Path("out").mkdir()
    Path("in/a.fbx").write_text(textured("Maps\\Wood.PNG", "D:\\work\\stone.png", "two.png"))
    report = cli(*QUARTER, "in/a.fbx", "--all", "--output", "out/a.fbx", "--json").json
    carried = {it.as_posix(): it.read_text() for it in Path("out").rglob("*.png")}
    assert carried == {f"out/maps/{it}": f"in/maps/{it}" for it in ("wood.png", "stone.png")}
    assert "two.png" in report["notes"][0]["reason"]
