"""Disabling the extension takes out all that enabling it put in, and it can be enabled again."""

import bpy

MODULE = "bl_ext.user_default.exact_rotate"


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith(MODULE)


def subclasses(base):
    for child in base.__subclasses__():
        yield child
        yield from subclasses(child)


def traces():
    classes = set(subclasses(bpy.types.bpy_struct))
    ours = {item for item in classes if is_ours(item) and not issubclass(item, bpy.types.WorkSpaceTool)}
    found = {f"class {item.__name__}" for item in ours if item.is_registered}
    panel = bpy.types.VIEW3D_PT_tools_active
    tools = [tool for entries in panel._tools.values() for tool in panel._tools_flatten(entries)]
    found |= {f"tool {tool.idname}" for tool in tools if "exact_rotate" in getattr(tool, "idname", "")}
    for item in classes:
        appended = getattr(item.__dict__.get("draw"), "_draw_funcs", ())
        found |= {f"entry in {item.__name__}" for draw in appended if is_ours(draw) and not is_ours(item)}
    for owner in (bpy.types.Scene, bpy.types.Object, bpy.types.WindowManager):
        found |= {f"property {name}" for name in owner.bl_rna.properties.keys() if "exact_rotate" in name}  # noqa: SIM118
    for name in dir(bpy.app.handlers):
        if isinstance(handlers := getattr(bpy.app.handlers, name), list):
            found |= {f"handler {name} {index}" for index, item in enumerate(handlers) if is_ours(item)}
    found |= {f"operator {name}" for name in dir(bpy.ops.exact_rotate)}
    found |= {f"presets {path}" for path in bpy.utils.preset_paths("") if "user_default" in path}
    return found


enabled = traces()
assert {"operator apply", "tool exact_rotate.hinge_tool"} <= enabled
for _ in range(2):
    bpy.ops.preferences.addon_disable(module=MODULE)
    assert not traces(), traces()
    bpy.ops.preferences.addon_enable(module=MODULE)
    assert traces() == enabled, traces() ^ enabled
assert bpy.ops.exact_rotate.apply(steps="z 90") == {"FINISHED"}
