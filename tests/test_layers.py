"""The architecture, as rules on the source: imports point one way, and `scene` only talks to its caller."""

import ast
import importlib
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import exact_rotate

ADDON = Path(__file__).parent.parent / "addon"
BLENDER = {"addon_utils", "bl_operators", "bl_ui", "blf", "bmesh", "bpy", "bpy_extras", "mathutils"}
DRAWING = {"gpu", "gpu_extras"}
MAY_IMPORT = {
    "core": {"core"},
    "notation": {"notation", "core"},
    "files": {"files", "scene", "core", "charset_normalizer", "pxr"} | BLENDER,
    "scene": {"scene", "core"} | BLENDER,
    "pick": {"pick", "scene", "core"} | BLENDER,
    "operations": {"operations", "pick", "scene", "core"} | BLENDER,
    "api": {"operations", "scene", "files", "notation", "core"} | BLENDER,
    "cli": {"cli", "api", "scene", "files", "notation", "core", "__version__"} | BLENDER,
    "ui": {"ui", "api", "pick", "scene", "files", "notation", "core"} | BLENDER | DRAWING,
}
# Inside `scene`, what each folder may import besides itself and `settings`.
SCENE_MAY_IMPORT = {
    "data": set(),
    "targets": {"data"},
    "keys": {"data"},
    "evaluate": {"data", "keys"},
    "verify": {"data", "targets", "keys", "evaluate", "run"},
    "readers": {"data", "keys", "evaluate"},
    "solve": {"data", "targets", "keys", "evaluate", "readers", "run"},
}


@cache
def walked(path):
    wanted = ast.Import | ast.ImportFrom | ast.Name | ast.Attribute
    return [
        node for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if isinstance(node, wanted)
    ]


def nodes(layer):
    """Every import, name and attribute of a layer, with its file."""
    paths = sorted([*(ADDON / layer).rglob("*.py"), *ADDON.glob(f"{layer}.py")])
    assert paths
    for path in paths:
        relative = path.relative_to(ADDON)
        yield from ((relative, node) for node in walked(path))


def own_imports(path, node):
    """What a relative import names, each as the parts of its dotted path."""
    if not (isinstance(node, ast.ImportFrom) and node.level):
        return []
    package = path.parts[: len(path.parts) - node.level]
    module = node.module.split(".") if node.module else []
    return [(*package, *module, alias.name) for alias in node.names]


def imported(path, node):
    """The layers and outside packages that a node imports. An absolute `core` is not our `core`."""
    if isinstance(node, ast.ImportFrom) and node.level:
        return {name[0] for name in own_imports(path, node)}
    if isinstance(node, ast.Import | ast.ImportFrom):
        modules = [node.module] if isinstance(node, ast.ImportFrom) else [item.name for item in node.names]
        tops = {module.partition(".")[0] for module in modules}
        return {f"absolute {top}" if top in MAY_IMPORT else top for top in tops}
    return set()


def uses(layer, names=(), attributes=()):
    return [
        f"{path}:{node.lineno}"
        for path, node in nodes(layer)
        if (isinstance(node, ast.Name) and node.id in names)
        or (isinstance(node, ast.Attribute) and node.attr in attributes)
    ]


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in ADDON.glob("*/__init__.py")} == set(MAY_IMPORT) - {"api"}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way(layer):
    allowed = MAY_IMPORT[layer] | sys.stdlib_module_names | {"numpy"}
    found = [f"{path}: {name}" for path, node in nodes(layer) for name in imported(path, node) - allowed]
    assert not found


def test_every_folder_of_scene_has_its_place():
    assert {path.parent.name for path in ADDON.glob("scene/*/__init__.py")} == set(SCENE_MAY_IMPORT)


@pytest.mark.parametrize("folder", SCENE_MAY_IMPORT)
def test_imports_point_one_way_inside_scene(folder):
    allowed = {folder, "settings", *SCENE_MAY_IMPORT[folder]}
    names = [(path, name) for path, node in nodes(f"scene/{folder}") for name in own_imports(path, node)]
    assert not [(path, name) for path, name in names if name[0] == "scene" and name[1] not in allowed]


@pytest.mark.parametrize("layer", ["ui", "cli", "pick", "files"])
def test_only_operations_use_the_solver(layer):
    names = [name for path, node in nodes(layer) for name in own_imports(path, node)]
    assert not [name for name in names if name[:2] == ("scene", "solve")]


def test_a_promise_shares_no_arithmetic_with_its_operation():
    promises = [(path, node) for path, node in nodes("operations") if path.name == "promise.py"]
    names = [name for path, node in promises for name in own_imports(path, node)]
    assert names
    assert not [name for name in names if name[0] == "operations" or name[:2] == ("scene", "solve")]


def test_only_two_files_go_untyped():
    """`Parts` is a float or an array, and the type stubs know no action slots."""
    places = [place for layer in MAY_IMPORT for place in uses(layer, names={"Any"})]
    assert {Path(place.partition(":")[0]).name for place in places} == {"arrays.py", "slots.py"}


@pytest.mark.parametrize("layer", ["api", "core", "notation", "scene", "operations", "pick"])
def test_lower_layers_never_print(layer):
    assert not uses(layer, names={"print", "logging"}, attributes={"stdout", "stderr", "print_exc"})


@pytest.mark.parametrize("layer", ["scene", "operations", "pick"])
def test_the_engine_never_reads_the_panel(layer):
    assert not uses(layer, attributes={"exact_rotate", "window_manager", "addons"})


def test_the_command_line_never_reads_the_panel():
    assert not uses("cli", attributes={"exact_rotate", "window_manager"})


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_the_rules_of_the_extension_platform(layer):
    assert not uses(layer, names={"eval", "exec", "threading"})
    assert not [path for path, node in nodes(layer) if is_sys_path(node)]


def is_sys_path(node):
    return isinstance(node, ast.Attribute) and node.attr == "path" and ast.unparse(node) == "sys.path"


def test_the_package_and_two_commands_leave_blender_unloaded():
    script = (
        "import sys, exact_rotate.cli as cli;"
        "assert cli.main(['compute', 'z 90']) == cli.main(['convert', '(Pitch=1,Yaw=2,Roll=3)']) == 0;"
        "assert not {'bpy', 'mathutils'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_benchmarks_import_only_what_exists():
    """mypy cannot see this, since it knows the package as `addon`."""
    importlib.import_module("bpy")
    found = [node for path in (ADDON.parent / "scripts/benchmarks").glob("*.py") for node in walked(path)]
    own = [it for it in found if isinstance(it, ast.ImportFrom) and "exact_rotate" in str(it.module)]
    assert own
    exec(compile(ast.Module(own, []), "benchmarks", "exec"), {})


def test_the_public_names():
    classes = ["ExactRotateError", "Lens", "Pose", "Quaternion", "RigidTransform", "Track"]
    functions = ["axis_angle_matrix", "compose", "read_pose", "register", "unregister", "write_pose"]
    functions += ["read_track", "write_track"]
    assert sorted(exact_rotate.__all__) == classes + sorted(functions)
    assert all(callable(getattr(exact_rotate, name)) for name in exact_rotate.__all__)
