"""Describes the public interface of whichever Exact Rotate is imported, as nested dictionaries.

An interface is compatible with an older one if it has all of its entries and requires no more arguments.
"""

import argparse
import contextlib
import inspect
import io
import json
from unittest import mock

import bpy

import exact_rotate
from exact_rotate import api
from exact_rotate.cli import main

UNITY = "m_LocalRotation: {x: 0, y: 0, z: 0, w: 1}\nm_LocalPosition: {x: 1, y: 2, z: 3}"


def describe(folder):
    """The add-on must be registered. Files are written into `folder`."""
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    panel, operators = bpy.context.scene.exact_rotate, bpy.ops.exact_rotate
    return {
        "python": python_names(),
        "api": {name: signature(getattr(api, name)) for name in api.__all__},
        "operators": {name: properties(getattr(operators, name).get_rna_type()) for name in dir(operators)},
        "settings": properties(panel.bl_rna),
        "commands": commands(),
        "json": json_keys(folder),
    }


def breaks(old, new, where=""):
    """Every way in which `new` is not compatible with `old`."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return [] if old == new else [f"{where} was {old!r} and is {new!r}"]
    found = []
    for key, value in old.items():
        if key not in new:
            found.append(f"{where}/{key} is gone")
        elif key == "requires":
            found += [f"{where} now requires {name}" for name in new[key] if name not in value]
        else:
            found += breaks(value, new[key], f"{where}/{key}")
    return found


def python_names():
    names = {name: signature(getattr(exact_rotate, name)) for name in exact_rotate.__all__}
    names["Quaternion"]["members"] = members(exact_rotate.Quaternion((1, 0, 0, 0)))
    identity = exact_rotate.RigidTransform(exact_rotate.Quaternion.identity(), [[0, 0, 0], [0, 0, 0]])
    names["RigidTransform"]["members"] = members(identity)
    names["Track"]["members"] = members(exact_rotate.Track(identity, times=[0, 1]))
    names["read_pose"]["returns"] = members(exact_rotate.read_pose(UNITY))
    return names


def members(instance):
    names = [name for name in dir(instance) if name == "__matmul__" or not name.startswith("_")]
    values = {name: getattr(instance, name) for name in names}
    return {
        name: signature(value) if callable(value) else type(value).__name__ for name, value in values.items()
    }


def signature(function):
    if isinstance(function, type) and issubclass(function, Exception):
        return {}
    arguments, required = {}, []
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        about = arguments[parameter.name] = {}
        if parameter.kind != parameter.KEYWORD_ONLY:
            about["position"] = position
        if parameter.kind != parameter.POSITIONAL_ONLY:
            about["keyword"] = True
        if parameter.default is not parameter.empty:
            default = parameter.default
            about["default"] = "a function" if callable(default) else repr(default)
        elif parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            required.append(parameter.name)
    return {"arguments": arguments, "requires": required}


def properties(struct):
    """Blender stores no value that was never set, so a default is part of what a file means."""
    found = {}
    for name, rna in struct.properties.items():
        if name == "rna_type":
            continue
        about = found[name] = {"type": rna.type}
        if rna.type == "COLLECTION":
            about["rows"] = properties(rna.fixed_type)
        elif rna.type != "POINTER":
            about["default"] = list(rna.default_array) if getattr(rna, "is_array", False) else rna.default
        if rna.type == "ENUM":
            about["items"] = {item.identifier: item.value for item in rna.enum_items}
    return found


def commands():
    """From the parser that the command line builds. argparse has no public way to list its arguments."""
    parse = argparse.ArgumentParser.parse_known_args
    with mock.patch.object(
        argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=parse
    ) as spy:
        output_of("--version")
    return flags(spy.call_args_list[0].args[0])


def flags(parser):
    found, required, position = {}, [], 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            found |= {name: flags(command) for name, command in action.choices.items()}
            continue
        names, about = action.option_strings, {"takes a value": action.nargs != 0}
        if not names:
            position += 1
            names = [f"argument {position}"]
        elif not action.required:
            about["default"] = action.default
        if action.nargs in ("+", "*") or isinstance(action, argparse._AppendAction):
            about["repeats"] = True
        if action.choices:
            about["choices"] = dict.fromkeys(action.choices, True)
        found |= dict.fromkeys(names, about)
        required += names if action.required else []
    return found | {"requires": required}


def json_keys(folder):
    """With a locked cube, so that the keys of what is skipped and warned of show too."""
    scene, output = str(folder / "locked.blend"), str(folder / "out.blend")
    bpy.data.objects["Cube"].lock_rotation = bpy.data.objects["Cube"].lock_location = (True, True, True)
    bpy.ops.wm.save_as_mainfile(filepath=scene, copy=True)
    files = (scene, "--all", "--output", output)
    calls = {
        "compute": ("z 90", "--test-point", "1,2,3"),
        "convert": (UNITY,),
        "apply": (*files, "--set", "--rotate", UNITY),
        "animate": (*files, "--rotate", "z 90", "--frames", "1:9"),
        "repair-flips": files,
        "inspect": (scene,),
        "export-track": (scene, "--select", "Camera", "--output", str(folder / "track.txt")),
        "import-track": (str(folder / "track.txt"), "--output", output),
    }
    return {name: shape(json.loads(output_of(name, *rest, "--json"))) for name, rest in calls.items()}


def shape(value):
    if isinstance(value, dict):
        return {key: shape(item) for key, item in value.items()}
    if isinstance(value, list):
        return {"list": True} | ({"of": shape(value[0])} if value else {})
    return type(value).__name__


def output_of(*argv):
    output = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    with contextlib.redirect_stdout(output):
        assert main(argv) == 0
    output.seek(0)
    return output.read()
