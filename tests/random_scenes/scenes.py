"""Builds a small scene from a random generator.

An item refers only to earlier ones, since Blender's evaluation of a dependency cycle is not reproducible.
No choice depends on what Blender evaluates, so a seed gives the same scene in every version.
"""

import math

import bpy
from mathutils import Euler, Matrix

from . import animation
from .items import FIRST_FRAME, LAST_FRAME, MODES, Item, Items, rotation_path, uniform

CORNERS = [(0.1, 0.2, 0.3), (1.7, 0.1, 0.0), (0.3, 1.3, 0.2), (0.2, 0.4, 1.1)]
FACES = [(0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)]
CONSTRAINTS = [
    *("COPY_ROTATION", "COPY_ROTATION", "COPY_LOCATION", "COPY_TRANSFORMS"),
    *("LIMIT_ROTATION", "LIMIT_LOCATION", "DAMPED_TRACK"),
]


def build(rng, symmetric=False):
    """A symmetric scene has an armature, and its armatures and meshes have two sides."""
    _reset(rng)
    items = Items()
    # Most scenes have few complications, so that most results can be right.
    complexity = rng.choice([0.3, 0.6, 1, 2])

    def sometimes(probability):
        return rng.random() < probability * complexity

    size = rng.randint(2, 6)
    while len(items) < size:
        _add_object(items, _kind(items, rng), symmetric, rng, sometimes)
    if symmetric and not items.of_kind("ARMATURE"):
        _add_object(items, "ARMATURE", symmetric, rng, sometimes)
    animation.animate(items, rng, sometimes)
    bpy.context.scene.frame_set(rng.randint(FIRST_FRAME, LAST_FRAME))
    return items


def _reset(rng):
    """Several times as fast as loading an empty file."""
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    data, scene = bpy.data, bpy.context.scene
    data.batch_remove([*data.objects, *data.meshes, *data.armatures, *data.actions])
    scene.frame_start, scene.frame_end = FIRST_FRAME, LAST_FRAME
    scene.frame_set(FIRST_FRAME)
    scene.cursor.location, scene.cursor.rotation_euler = uniform(rng, 2), uniform(rng, 3)


def _kind(items, rng):
    return rng.choices(["MESH", "EMPTY", "ARMATURE"], [5, 2, 0.3 if items.of_kind("ARMATURE") else 2])[0]


def _add_object(items, kind, symmetric, rng, sometimes):
    earlier = list(items.values())
    item = Item(f"{kind.title()}{len(items)}", kind)
    obj = bpy.data.objects.new(item.name, _data(item, items, symmetric, rng, sometimes))
    bpy.context.scene.collection.objects.link(obj)
    items[item.name] = item
    _pose(item, rng, sometimes)
    if sometimes(0.08):
        _set(item, obj, delta_location=uniform(rng, 1), delta_rotation_euler=uniform(rng, 2))
        _set(item, obj, delta_rotation_quaternion=_nonzero(rng, 4), delta_scale=(rng.choice([1, 1.5]),) * 3)
    if earlier and rng.random() < 0.45:
        _attach(item, rng.choice(earlier), rng, sometimes)
    _influence(item, earlier, rng, sometimes)
    if kind == "ARMATURE":
        bones = _add_bones(item, symmetric, rng, sometimes)
        _pose_bones(bones, items, earlier, rng, sometimes)
    elif kind == "MESH" and obj.data.users == 1:
        _add_modifier(item, items, earlier, rng, sometimes)


def _data(item, items, symmetric, rng, sometimes):
    if item.kind != "MESH":
        return bpy.data.armatures.new(item.name) if item.kind == "ARMATURE" else None
    others = [other for other in items.of_kind("MESH") if not other.get().modifiers]
    if others and sometimes(0.05):
        mesh = rng.choice(others).get().data
        item.traits.append(f"shares the mesh of {mesh.name}")
        return mesh
    mesh = bpy.data.meshes.new(item.name)
    if symmetric:
        images = [[index + len(CORNERS) for index in reversed(face)] for face in FACES]
        mesh.from_pydata([*CORNERS, *map(_flipped, CORNERS)], [], FACES + images)
    else:
        mesh.from_pydata(CORNERS, [], FACES)
    return mesh


def _flipped(point):
    x, y, z = point
    return -x, y, z


def _set(item, struct, **values):
    for name, value in values.items():
        setattr(struct, name, value)
    prefix = f"{struct.type}: " if isinstance(struct, bpy.types.Constraint | bpy.types.Modifier) else ""
    item.traits.append(prefix + ", ".join(f"{k}={getattr(v, 'name', v)}" for k, v in values.items()))


def _nonzero(rng, count):
    """A quaternion or an axis, of any length that is far from zero."""
    while math.hypot(*(values := uniform(rng, 1.2, count))) < 0.7:
        pass
    return values


def _pose(item, rng, sometimes):
    struct = item.get()
    struct.rotation_mode = mode = rng.choice([*MODES, "XYZ", "XYZ", "QUATERNION"])
    rotation = getattr(struct, rotation_path(struct))[:]
    if rng.random() < 0.8:
        if mode == "QUATERNION":
            rotation = _nonzero(rng, 4)
        elif mode == "AXIS_ANGLE":
            rotation = (*uniform(rng, 4, 1), *_nonzero(rng, 3))
        else:
            rotation = list(uniform(rng, rng.choice([1.5, 1.5, 7])))
            if rng.random() < 0.12:  # gimbal lock
                rotation["XYZ".index(mode[1])] = rng.choice([-1, 1]) * math.pi / 2
    location = uniform(rng, 0.5 if item.kind == "BONE" else 2.5) if rng.random() < 0.8 else (0, 0, 0)
    _set(item, struct, rotation_mode=mode, location=location, **{rotation_path(struct): rotation})
    if rng.random() < 0.3:
        scale = [rng.choice([0.5, 0.8, 1.5, 2])] * 3
        if sometimes(0.25):
            scale[rng.randrange(3)] = 1.2
        if sometimes(0.25):
            scale = [size * rng.choice([-1, 1]) for size in scale]
        _set(item, struct, scale=scale)
    if sometimes(0.06):
        lock = rng.choice(["lock_location", "lock_rotation"])
        _set(item, struct, **{lock: [rng.random() < 0.5 for _ in range(3)]})


def _target(item):
    """The arguments with which a constraint or a hook refers to the item."""
    return bpy.data.objects[item.owner], item.name.partition("/")[2]


def _attach(item, parent, rng, sometimes):
    obj, (target, bone) = item.get(), _target(parent)
    item.parent = parent.name
    inverse = Matrix()
    if rng.random() < 0.4:
        location, angles = uniform(rng, 1), uniform(rng, 3)
        inverse = Matrix.LocRotScale(location, Euler(angles), None)
        item.traits.append(f"inverse matrix: location {location}, Euler {angles}")
    if rng.random() < 0.18:
        item.link, item.child_of = "CHILD_OF", True
        constraint = obj.constraints.new("CHILD_OF")
        _set(item, constraint, target=target, subtarget=bone)
        constraint.inverse_matrix, constraint.set_inverse_pending = inverse, False
        if sometimes(0.15):
            item.link = "PARTIAL"
            item.constraints.append("CHILD_OF")
            animation.key_influence(item, constraint, rng)
        return
    if bone:
        item.link = "BONE"
    elif parent.kind == "MESH" and not target.modifiers and rng.random() < 0.25:
        item.link = rng.choice(["VERTEX", "VERTEX_3"])
    _set(item, obj, parent=target, parent_type=item.link, parent_bone=bone)
    obj.parent_vertices, obj.matrix_parent_inverse = (0, 1, 3), inverse


def _influence(item, earlier, rng, sometimes):
    if earlier and sometimes(0.12):
        _constrain(item, earlier, rng)
    # A bone's driver belongs to its armature, which would then depend on itself.
    sources = [other for other in earlier if other.owner != item.owner]
    if sources and sometimes(0.06):
        animation.drive(item, rng.choice(sources), rng)


def _constrain(item, earlier, rng):
    kind = rng.choice(CONSTRAINTS)
    constraint, settings = item.get().constraints.new(kind), {}
    item.constraints.append(kind)
    spaces = ["owner_space"]
    if kind.startswith("LIMIT"):
        axis, reach = rng.choice("xyz"), rng.choice([0.5, 3])
        switches = ["use_limit"] if kind == "LIMIT_ROTATION" else ["use_min", "use_max"]
        settings = {f"{switch}_{axis}": True for switch in switches}
        settings |= {f"min_{axis}": -reach, f"max_{axis}": reach}
    else:
        other = rng.choice(earlier)
        settings["target"], settings["subtarget"] = _target(other)
        item.targets.add(other.name)
        spaces = [] if kind == "DAMPED_TRACK" else [*spaces, "target_space"]
    if kind == "COPY_ROTATION":
        settings["mix_mode"] = rng.choice(["REPLACE", "ADD", "BEFORE", "AFTER", "AFTER"])
    elif kind == "COPY_LOCATION":
        settings["use_offset"] = rng.random() < 0.6
    settings |= {space: rng.choice(["WORLD", "WORLD", "LOCAL", "CUSTOM"]) for space in spaces}
    if "CUSTOM" in (settings[space] for space in spaces):
        other = rng.choice(earlier)
        settings["space_object"], settings["space_subtarget"] = _target(other)
        item.targets.add(other.name)
    _set(item, constraint, **settings, influence=rng.choice([1, 1, 1, 0.5, 0]))
    if rng.random() < 0.2:
        animation.key_influence(item, constraint, rng)


def _add_bones(armature, symmetric, rng, sometimes):
    obj, bones = armature.get(), []
    side, other_side = rng.sample([".L", ".R"], 2) if symmetric else ("", "")
    bpy.ops.object.select_all(action="DESELECT")
    bpy.context.view_layer.objects.active = obj
    bpy.ops.object.mode_set(mode="EDIT")
    for index in range(rng.randint(1, 3)):
        item = Item(f"{armature.name}/B{index}{side}", "BONE", armature.name)
        bone = obj.data.edit_bones.new(f"B{index}{side}")
        head = uniform(rng, 1)
        if bones and rng.random() < 0.85:
            item.parent = rng.choice([bones[-1], *bones]).name
            bone.parent = obj.data.edit_bones[item.parent.partition("/")[2]]
            if rng.random() < 0.35:
                head = tuple(round(value, 2) for value in bone.parent.tail)
                _set(item, bone, use_connect=True)
        tail = tuple(round(a + b, 2) for a, b in zip(head, _nonzero(rng, 3), strict=True))
        _set(item, bone, head=head, tail=tail, roll=uniform(rng, 3, 1)[0])
        if sometimes(0.08):
            _set(item, bone, use_local_location=False)
        if bone.parent and sometimes(0.15):
            item.link = "PARTIAL"
            scale = rng.choice(["FULL", "FIX_SHEAR", "ALIGNED", "AVERAGE", "NONE"])
            _set(item, bone, use_inherit_rotation=rng.random() < 0.4, inherit_scale=scale)
        bones.append(item)
    if symmetric:
        bones += [_add_opposite(item, side, other_side) for item in bones]
        if rng.random() < 0.6:
            bones.insert(0, _add_spine(armature, bones))
    bpy.ops.object.mode_set(mode="OBJECT")
    return bones


def _add_opposite(item, side, other_side):
    name, parent = item.name.replace(side, other_side), item.parent.replace(side, other_side)
    item.opposite = name
    edit_bones = bpy.data.objects[item.owner].data.edit_bones
    source, bone = edit_bones[item.name.partition("/")[2]], edit_bones.new(name.partition("/")[2])
    bone.head, bone.tail, bone.roll = _flipped(source.head), _flipped(source.tail), -source.roll
    bone.parent = edit_bones.get(parent.partition("/")[2])
    for setting in ("use_connect", "use_local_location", "use_inherit_rotation", "inherit_scale"):
        setattr(bone, setting, getattr(source, setting))
    return Item(name, "BONE", parent, item.link, opposite=item.name, traits=[f"mirrors {item.name} at rest"])


def _add_spine(armature, bones):
    """A bone on the mirror plane, which becomes the parent of both sides."""
    spine, edit_bones = Item(f"{armature.name}/Spine", "BONE", armature.name), armature.get().data.edit_bones
    _set(spine, edit_bones.new("Spine"), head=(0, 0, 0), tail=(0, 0.3, 1))
    for item in bones:
        if item.parent == armature.name:
            item.parent = spine.name
            edit_bones[item.name.partition("/")[2]].parent = edit_bones["Spine"]
    return spine


def _pose_bones(bones, items, earlier, rng, sometimes):
    has_ik = bool(earlier) and sometimes(0.15)
    for index, item in enumerate(bones):
        items[item.name] = item
        _pose(item, rng, sometimes)
        # With IK a bone depends on its children, so a constraint between bones could close a cycle.
        _influence(item, earlier if has_ik else earlier + bones[:index], rng, sometimes)
    if has_ik:
        _add_ik(bones[-1], items, rng.choice(earlier), rng)


def _add_ik(tip, items, goal, rng):
    chain = [name for name in (tip.name, tip.parent) if items[name].kind == "BONE"][: rng.randint(1, 2)]
    target, bone = _target(goal)
    _set(tip, tip.get().constraints.new("IK"), target=target, subtarget=bone, chain_count=len(chain))
    for name in chain:
        items[name].constraints.append("IK")
        items[name].targets |= {goal.name, *chain} - {name}


def _add_modifier(item, items, earlier, rng, sometimes):
    obj, armatures = item.get(), items.of_kind("ARMATURE")
    if armatures and rng.random() < 0.5:
        armature = rng.choice(armatures)
        _set(item, obj.modifiers.new("Skin", "ARMATURE"), object=armature.get())
        item.deformers.add(armature.name)
        for bone in armature.get().pose.bones:
            item.deformers.add(f"{armature.name}/{bone.name}")
            obj.vertex_groups.new(name=bone.name).add(rng.sample(range(4), 3), rng.choice([0.5, 1]), "ADD")
    elif earlier and sometimes(0.1):
        other, hook = rng.choice(earlier), obj.modifiers.new("Hook", "HOOK")
        target, bone = _target(other)
        _set(item, hook, object=target, subtarget=bone)
        hook.vertex_indices_set([1, 2])
        hook.matrix_inverse = Matrix()
        item.deformers.add(other.name)
    elif sometimes(0.12):
        # Each of these keeps the order of its vertices, so that they can be compared by index.
        kind = rng.choice(["MIRROR", "ARRAY", "SMOOTH", "SIMPLE_DEFORM", "DISPLACE", "SUBSURF"])
        modifier = obj.modifiers.new(kind, kind)
        item.traits.append(f"{kind} modifier")
        if kind == "MIRROR":
            modifier.use_mirror_merge = False
            if objects := [other for other in earlier if other.kind != "BONE" and rng.random() < 0.5]:
                _set(item, modifier, mirror_object=objects[0].get())
                item.deformers.add(objects[0].name)
