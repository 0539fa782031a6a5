"""USD outputs, as USD's own evaluation and Blender's importer show them."""

import random
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from pxr import Usd, UsdGeom, UsdPhysics, UsdUtils
from scipy.spatial.transform import Rotation

from exact_rotate.files import usd

TIMES = (0, 3.5, 10)
OBLIQUE = Rotation.from_euler("xz", (20, 50), degrees=True)
STEPS = {"x 90": Rotation.from_euler("x", 90, degrees=True), "x 20, z 50": OBLIQUE, "": Rotation.identity()}
SHAPE = """
int[] faceVertexCounts = [3]
int[] faceVertexIndices = [0, 1, 2]
point3f[] points = [(1, 2, 3), (-4, 5, 6), (7, -8, 9)]
normal3f[] normals = [(0, 0.6, 0.8), (1, 0, 0), (0, 1, 0)]
float3[] extent = [(-4, -8, 3), (7, 5, 9)]
"""
POSE = """
double3 xformOp:translate = (1, 2, 3)
float3 xformOp:rotateXYZ = (10, 20, 30)
float3 xformOp:scale = (2, 2, 2)
uniform token[] xformOpOrder = ["xformOp:translate", "xformOp:rotateXYZ", "xformOp:scale"]
"""
KEYS = """
double3 xformOp:translate.timeSamples = {0: (0, 0, 0), 10: (5, 6, 7)}
float xformOp:rotateY.timeSamples = {0: 15, 10: 400}
uniform token[] xformOpOrder = ["xformOp:translate", "xformOp:rotateY"]
"""


def prim(head, *body):
    return f"{head}\n{{\n" + "\n".join(body) + "\n}\n"


MESH = prim('def Mesh "Mesh"', SHAPE, POSE)
PLAIN = prim('def Xform "Top"', POSE, prim('def Xform "Arm"', KEYS, MESH), prim('def Camera "Camera"', POSE))
PLAIN += prim('def Scope "Group"', prim('def Mesh "Flying"', SHAPE, KEYS))


def save(name, *prims, up="Z", unit=1, more=""):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    settings = f'upAxis = "{up}"\nmetersPerUnit = {unit}\nstartTimeCode = 0\nendTimeCode = 10\n{more}'
    Path(name).write_text(f"#usda 1.0\n(\n{settings}\n)\n" + "".join(prims))
    return name


def shown(path):
    """The points and normals of each mesh and the axes of each camera, in Blender's axes and in metres."""
    stage = Usd.Stage.Open(str(path))
    stage.Reload()
    upright = Rotation.from_euler("x", 90 * (UsdGeom.GetStageUpAxis(stage) == "Y"), degrees=True)
    found = {}
    for time in TIMES:
        for it in filter(UsdGeom.Xformable, stage.Traverse(Usd.TraverseInstanceProxies())):
            world = np.array(UsdGeom.Xformable(it).ComputeLocalToWorldTransform(time))
            if mesh := UsdGeom.Mesh(it):
                points = np.array(mesh.GetPointsAttr().Get(time))
                if normals := mesh.GetNormalsAttr().Get(time):
                    directions = np.array(normals) @ np.linalg.inv(world[:3, :3]).T
                    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
                    found[str(it.GetPath()), time, "normals"] = upright.apply(directions / lengths)
            else:
                points = np.eye(4, 3) if UsdGeom.Camera(it) else np.zeros((1, 3))
            placed = (points @ world[:3, :3] + world[3, :3]) * UsdGeom.GetStageMetersPerUnit(stage)
            found[str(it.GetPath()), time, "points"] = upright.apply(placed)
    return found


def assert_moved(before, after, rotation, pivot=(0, 0, 0), move=(0, 0, 0)):
    assert before
    assert after.keys() == before.keys()
    for key, old in before.items():
        expected = rotation.apply(old) if "normals" in key else rotation.apply(old - pivot) + pivot + move
        assert after[key] == pytest.approx(expected, abs=3e-6 * max(1, np.abs(expected).max())), key


@pytest.fixture
def apply(cli):
    def run(source, output="out.usda", *flags, steps="x 20, z 50", refused=None):
        Path(output).parent.mkdir(parents=True, exist_ok=True)
        job = ["apply", "--rotate", steps, "--pivot", "world"] if steps else ["bake-transform"]
        before = None if refused else shown(source)
        outcome = cli(*job, source, "--all", "--strict", "--json", "--output", output, *flags)
        if refused:
            outcome.refused(refused)
            assert not Path(output).exists()
            return None
        assert outcome.status == 0, outcome.err
        assert_moved(before, shown(output), STEPS[steps])
        return Usd.Stage.Open(output)

    return run


@pytest.mark.parametrize(("up", "unit"), [("Z", 1), ("Y", 0.01)])
@pytest.mark.parametrize("flags", [[], ["--bake"]])
def test_a_pivot_and_a_move_are_in_blenders_axes_and_metres(cli, up, unit, flags):
    save("in.usda", PLAIN, up=up, unit=unit)
    job = "apply", "in.usda", "--all", "--rotate", "x 20, z 50", "--move", "4,5,6", "--output", "out.usdc"
    before = shown("in.usda")
    assert cli(*job, *flags, "--pivot", "1,2,3").status == 0
    assert_moved(before, shown("out.usdc"), OBLIQUE, (1, 2, 3), (4, 5, 6))
    assert cli(*job, *flags).status == 0
    assert_moved(before, shown("out.usdc"), OBLIQUE, before["/Top", 0, "points"][0] / 2, (4, 5, 6))


def test_a_second_rotation_takes_the_same_op(apply):
    apply(save("in.usda", PLAIN), "in.usda", steps="x 90")
    stage = apply("in.usda", steps="x 90")
    first, *others = UsdGeom.Xformable.Get(stage, "/Top").GetOrderedXformOps()
    assert (np.array(first.Get()).tolist(), len(others)) == (np.diag([1, -1, -1, 1]).tolist(), 3)


COMMENTED = """#usda 1.0
# Licence: CC0
(
    doc = '''Room #4
    def is no prim here'''
    upAxis = "Z"  # as in Blender
)
def Xform "Top" {
    // The lamp's place
    double3 xformOp:translate = (1, 2, 3)
    uniform token[] xformOpOrder = ["xformOp:translate"]
    custom asset link = @https://example.org/a#b@
    def Xform "Arm" { }
}
/* The second
   arm */
def Xform "Arm" { }
# The end
"""


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_comments_stay_with_their_statements(apply, line_end):
    Path("in.usda").write_text(COMMENTED, newline=line_end)
    apply("in.usda")
    text = Path("out.usda").read_text()
    for expected in (
        "\n    # Licence: CC0\n    doc = ",
        '\n    # as in Blender\n    upAxis = "Z"',
        "\n    // The lamp's place\n    double3 xformOp:translate",
        '\n/* The second\n   arm */\ndef Xform "Arm"',
        "\n# The end\n",
    ):
        assert expected in text
    assert (text.count("#4"), text.count("a#b")) == (1, 1)


RESET = POSE.replace('["xformOp:t', '["!resetXformStack!", "xformOp:t')
VARIANTS = 'def {} "Top" (\nvariants = {{ string look = "a" }}\nprepend variantSets = "look"\n)'


def variants(kind, a, b, *body):
    return prim(VARIANTS.format(kind), prim('variantSet "look" =', prim('"a"', a), prim('"b"', b)), *body)


@pytest.mark.parametrize(
    "text",
    [
        prim('def "Typeless"', POSE, prim('def Scope "Scope"', POSE, MESH)),
        prim('def Xform "Top"', POSE, prim('def Mesh "Free"', SHAPE, RESET)),
        PLAIN + prim('def Xform "Other"', KEYS, prim('def "Copy" (references = </Top>)')),
        PLAIN + prim('def "Twin" (references = </Top>)'),
        PLAIN + prim('def Xform "Other"', prim('def "Copy" (references = </Group>)')),
        PLAIN + prim('def Xform "Other"', prim('def "Copy" (\ninstanceable = true\nreferences = </Top>\n)')),
        prim('class Xform "Kind"', MESH) + prim('def Xform "Top" (inherits = </Kind>)', KEYS),
        variants("Xform", MESH, prim('def Mesh "Other"', SHAPE), POSE),
    ],
    ids=["scopes", "reset", "reference", "top reference", "scope reference", "instance", "class", "variants"],
)
def test_everything_rotates_once(apply, text):
    apply(save("in.usda", text))
    apply("out.usda", "again.usda")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (variants("Xform", POSE, KEYS, MESH), "in the variant look=b would not follow"),
        (variants("Scope", MESH, prim('def Mesh "Other"', SHAPE)), "in the variant look=b would not follow"),
        (
            PLAIN
            + prim('def "Copy" (\ninstanceable = true\nreferences = </Kind>\n)')
            + prim('class "Kind"', MESH),
            "/Copy/Mesh would not follow",
        ),
        (MESH + prim('def PointInstancer "Many"', "rel prototypes = </Mesh>"), "would rotate twice"),
        (MESH + prim('def "Lost" (references = @gone.usda@)'), "/Lost refers to was not found"),
        (MESH + prim('def AcmeSound "Hum"', POSE), "needs a USD plug-in"),
        (MESH.replace("xformOp:scale", "xformOp:stale"), "Invalid xform opType"),
        (prim('def Material "Paint"'), "no prim with a transform"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_what_would_not_follow_is_refused(apply, text, cause):
    apply(save("in.usda", text), refused=cause)


def test_a_joint_to_the_world_follows(apply):
    joint = prim(
        'def PhysicsFixedJoint "Nail"', "rel physics:body1 = </Mesh>", "point3f physics:localPos0 = (1, 2, 3)"
    )
    stage = apply(save("in.usda", MESH, joint), steps="x 90")
    nail = UsdPhysics.Joint.Get(stage, "/Nail")
    assert (nail.GetLocalPos0Attr().Get(), nail.GetLocalPos1Attr().Get()) == ((1, -3, 2), (0, 0, 0))
    assert tuple(nail.GetLocalRot0Attr().Get().imaginary) == pytest.approx((0.5**0.5, 0, 0))


def textured():
    for name in ("in/maps/wood.png", "in/tile.1001.png", "in/parts/skin.png", "far.png"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(name)
    save("in/parts/part.usda", prim('def Xform "Part"', "asset a = @./skin.png@", MESH))
    save("in/layer.usda", prim('def Xform "Below"', KEYS, MESH))
    assets = "asset a = @maps/wood.png@", "asset b = @tile.<UDIM>.png@", "asset[] c = [@@, @../far.png@]"
    part = prim('def "Part" (references = @parts/part.usda@</Part>)')
    return save("in/model.usd", prim('def Xform "Top"', *assets, part), more="subLayers = [@./layer.usda@]")


@pytest.mark.parametrize("output", ["in/new.usd", "out/deep/new.usd", "out/new.usdc", "out/new.usdz"])
def test_assets_resolve_from_the_output(apply, output):
    source = textured()
    old = {path: path.read_bytes() for path in Path("in").rglob("*.*")}
    stage = apply(source, output)
    assert old == {path: path.read_bytes() for path in old}
    layers, assets, missing = UsdUtils.ComputeAllDependencies(output)
    assert (len(layers), len(assets), missing) == (3, 4, [])
    if output.endswith(".usd"):
        assert Path(output).read_text().startswith("#usda")
        assert len(stage.GetAttributeAtPath("/Top.c").Get()) == 2
        assert Path(output).with_name("maps").joinpath("wood.png").exists()


def test_a_package_keeps_its_files_and_can_be_unpacked(apply):
    apply(textured(), "a.usdz")
    apply("a.usdz", "b.usdz")
    with zipfile.ZipFile("a.usdz") as old, zipfile.ZipFile("b.usdz") as new:
        assert new.namelist() == old.namelist()
        assert all(new.read(name) == old.read(name) for name in old.namelist()[1:])
    stage = apply("b.usdz", "loose/c.usda")
    assert Path(stage.GetAttributeAtPath("/Top.a").Get().resolvedPath).read_text() == "in/maps/wood.png"


def test_files_that_must_not_be_packed_replaced_or_missing(apply, cli):
    Path("private.txt").write_text("not for the build")
    apply(
        save("in/a.usda", prim('def Xform "A"', "asset a = @../private.txt@")), "a.usdz", refused="no texture"
    )
    apply(save("b.usda", MESH, more="subLayers = [@gone.usda@]"), refused="sublayers cannot be found")
    cli("apply", textured(), "--all", "--rotate", "x 90", "--output", "in/layer.usda").refused("as a layer")


@pytest.mark.parametrize("name", ["a", "z"])
@pytest.mark.parametrize("folder", ["in", "out"])
def test_a_prop_and_the_shot_that_uses_it_rotate_once(cli, name, folder):
    save("in/prop.usda", prim('def Xform "Prop"', MESH))
    shot = save(
        f"in/{name}.usda", prim('def Xform "Shot"', prim('def "Prop" (references = @prop.usda@</Prop>)'))
    )
    before = shown(shot)
    outcome = cli("apply", "in", "--all", "--rotate", "x 90", "--pivot", "world", "--output-dir", folder)
    assert ("would rotate twice" in outcome.err) == (folder == "in")
    assert_moved(before, shown(f"{folder}/{name}.usda"), STEPS["x 90"])


@pytest.mark.parametrize(("steps", "flag"), [("x 90", "--bake"), ("x 20, z 50", "--bake"), ("", "--scale")])
def test_a_bake_leaves_the_top_prims_with_no_rotation(apply, steps, flag):
    stage = apply(save("in.usda", PLAIN), "out.usda", flag, steps=steps)
    for path, scale in (("/Top", 1 if flag == "--scale" else 2), ("/Group/Flying", 1)):
        matrix = np.array(UsdGeom.Xformable.Get(stage, path).GetLocalTransformation(0))
        assert matrix[:3, :3] == pytest.approx(np.eye(3) * scale, abs=1e-6)
    mesh = UsdGeom.Mesh.Get(stage, "/Top/Arm/Mesh")
    points = np.array(mesh.GetPointsAttr().Get())
    assert np.array(mesh.GetExtentAttr().Get()).tolist() == [points.min(0).tolist(), points.max(0).tolist()]


def test_a_baked_quarter_turn_is_exact_in_every_sample(apply):
    moving = "point3f[] points.timeSamples = {0: [(0.1, 0.2, 0.3), (1, 0, 0), (0, 1, 0)]}"
    stage = apply(save("in.usda", prim('def Mesh "Mesh"', SHAPE, moving)), "out.usda", "--bake", steps="x 90")
    points = stage.GetAttributeAtPath("/Mesh.points")
    assert (points.Get()[0], list(points.Get(0)[0])) == ((1, -3, 2), np.float32([0.1, -0.3, 0.2]).tolist())
    assert not UsdGeom.Xformable.Get(stage, "/Mesh").GetOrderedXformOps()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (prim('def Cube "Box"'), "/Box is a Cube, and only meshes can be baked. Or leave out --bake"),
        (PLAIN + prim('def "Twin" (references = </Top>)'), "comes from a reference"),
        (MESH.replace("(2, 2, 2)", "(1, 2, 3)"), "non-uniform scale"),
        (prim('def Mesh "Ball" (prepend apiSchemas = ["PhysicsMassAPI"])', SHAPE), "has PhysicsMassAPI"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_what_cannot_be_baked(apply, text, cause):
    apply(save("in.usda", text), "out.usda", "--bake", refused=cause)


def in_blender(path):
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.usd_import(filepath=str(Path(path).absolute()))
    found = {}
    for frame in (0, 4, 10):
        bpy.context.scene.frame_set(frame)
        for obj in bpy.context.evaluated_depsgraph_get().objects:
            if obj.type == "MESH":
                found[obj.name, frame] = np.array([obj.matrix_world @ it.co for it in obj.data.vertices])
    return found


@pytest.mark.parametrize("y_up", [False, True])
@pytest.mark.parametrize("flags", [[], ["--bake"]])
def test_blender_sees_the_rotation_of_its_own_export(apply, default_scene, y_up, flags):
    import bpy

    bpy.data.objects["Cube"].location = (1, 2, 3)
    axes = {"export_global_up_selection": "Y", "export_global_forward_selection": "NEGATIVE_Z"}
    path = str(Path("in.usda").absolute())
    bpy.ops.wm.usd_export(
        filepath=path, selected_objects_only=True, convert_orientation=y_up, export_materials=False, **axes
    )
    before = in_blender("in.usda")
    apply("in.usda", "out.usda", *flags)
    after = in_blender("out.usda")
    assert after["Cube", 0] == pytest.approx(OBLIQUE.apply(before["Cube", 0]), abs=1e-5)


def test_a_mark_that_hides_the_rotation_from_blender_and_cannot_be_removed(cli):
    save(
        "export.usda",
        prim('def Xform "root" (customData = {dictionary Blender = {bool generated = 1}})', MESH),
    )
    save("in.usda", more="subLayers = [@export.usda@]")
    result = cli("apply", "in.usda", "--rotate", "x 90", "--json", "--output", "out.usda").json
    assert [warning["code"] for warning in result["warnings"]] == ["not-imported"]


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("RiggedFigure.usdz", []),
        ("animated_cube_translation.usda", []),
        ("animated_cube_translation.usda", ["--bake"]),
    ],
)
def test_real_files_in_blender(apply, models, name, flags):
    apply(models / name, name, *flags)
    assert_moved(in_blender(models / name), in_blender(name), OBLIQUE)


@pytest.mark.parametrize("suffix", [".usda", ".usdc", ".usdz"])
def test_a_file_that_is_cut_off(apply, suffix):
    apply(save("in.usda", prim('def Xform "Top"', MESH)), f"whole{suffix}")
    content = Path(f"whole{suffix}").read_bytes()
    for length in random.Random(0).sample(range(150, len(content) - 3), 12):
        Path(f"cut{suffix}").write_bytes(content[:length])
        apply(f"cut{suffix}", refused="cut off or damaged")


def test_the_check_gives_the_settings(cli):
    path = Path(save("in.usda", MESH, unit=0.1, more="timeCodesPerSecond = 30"))
    assert usd.check(path) == (30, 0.1, False)


def test_with_no_library_it_says_what_to_install(cli):
    hidden = (
        "import sys; sys.modules.update(pxr=None, bpy=None); from exact_rotate.cli import main; exit(main())"
    )
    job = "apply", save("in.usda", MESH), "--all", "--rotate", "x 90", "--output", "out.usda"
    done = subprocess.run([sys.executable, "-c", hidden, *job], capture_output=True, text=True, timeout=60)
    assert (done.returncode, "pip install usd-core" in done.stderr) == (1, True)
