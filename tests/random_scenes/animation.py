"""Random keys, NLA strips and drivers.

The rotation mode is never keyed: playing such a key converts the channels, so a pose would depend on the
frames that were shown before it.
"""

import bpy

from .items import FIRST_FRAME, LAST_FRAME, rotation_path, uniform

INTERPOLATIONS = [
    *("CONSTANT", "LINEAR", "BEZIER", "SINE", "QUAD", "CUBIC", "QUART", "QUINT", "EXPO", "CIRC"),
    *("BACK", "BOUNCE", "ELASTIC"),
]
EASINGS = ["AUTO", "EASE_IN", "EASE_OUT", "EASE_IN_OUT"]


def animate(items, rng, sometimes):
    share = rng.choice([0, 0.3, 0.5, 0.8])
    lenders = []
    for item in items.of_kind("EMPTY", "MESH", "ARMATURE"):
        obj = item.get()
        members = [member for member in items.values() if member.owner == item.name]
        if lenders and item.kind != "ARMATURE" and not obj.animation_data and sometimes(0.12):
            _share_action(rng.choice(lenders), item)
            continue
        keyed = [member for member in members if rng.random() < share]
        for member in keyed:
            _key_transform(member, rng, sometimes)
        if not (keyed and _action(obj)):
            continue
        if sometimes(0.18):
            _push_down(item, keyed, rng, sometimes)
        elif item.kind != "ARMATURE" and not obj.constraints:
            lenders.append(item)


def key_influence(item, constraint, rng):
    keys = [(frame, rng.choice([0, 0.5, 1])) for frame in _frames(rng)]
    for frame, constraint.influence in keys:
        constraint.keyframe_insert("influence", frame=frame)
    item.traits.append(f"influence keys {keys}")


def drive(item, source, rng):
    struct = item.get()
    path, index = rng.choice(["location", rotation_path(struct)]), rng.randrange(3)
    curve = struct.driver_add(path, index)
    variable = curve.driver.variables.new()
    target = variable.targets[0]
    if rng.random() < 0.5:
        read = source.get().path_from_id(rng.choice(["location", rotation_path(source.get())]))
        target.id, target.data_path = bpy.data.objects[source.owner], f"{read}[{rng.randrange(3)}]"
        read = target.data_path
    else:
        variable.type = "TRANSFORMS"
        target.id, target.bone_target = bpy.data.objects[source.owner], source.name.partition("/")[2]
        target.transform_type = read = rng.choice(["LOC_X", "LOC_Z", "ROT_X", "ROT_Z"])
    expression = rng.choice(["SUM", "var * 0.5 + 0.3", "sin(var) + frame / 40"])
    if expression == "SUM":
        curve.driver.type = "SUM"
    else:
        curve.driver.expression = expression
    item.driven = path, index
    item.targets.add(source.name)
    item.traits.append(f"driver on {path}[{index}]: {expression} of {source.name} {read}")


def _action(obj):
    return obj.animation_data and obj.animation_data.action


def curves_of(obj):
    action = _action(obj)
    return action.layers[0].strips[0].channelbags[0].fcurves if hasattr(action, "layers") else action.fcurves


def _frames(rng):
    return sorted(rng.sample(range(FIRST_FRAME, LAST_FRAME + 1, 3), rng.choice([1, 2, 2, 2, 3, 3, 4])))


def _key_transform(item, rng, sometimes):
    struct = item.get()
    rotation = rotation_path(struct)
    paths = rng.choice([["location"], [rotation], ["location", rotation]])
    if sometimes(0.1):
        paths.append("scale")
    if item.kind != "BONE" and sometimes(0.02):
        paths.append("delta_location")
    for path in paths:
        _key_property(item, path, rng, sometimes)


def _key_property(item, path, rng, sometimes):
    struct, obj = item.get(), bpy.data.objects[item.owner]
    start = getattr(struct, path)[:]
    indices = range(len(start))
    if sometimes(0.1 if path == "scale" else 0.3):
        indices = sorted(rng.sample(indices, rng.randint(1, 2)))
    frames, staggered = _frames(rng), sometimes(0.2)
    # Scale changes by one factor on all axes, and stays far from zero.
    factors = {frame: rng.choice([0.8, 1, 1.25]) for frame in range(FIRST_FRAME, LAST_FRAME + 1)}
    style, mixed, cyclic = _style(rng), sometimes(0.1), sometimes(0.06)
    extrapolation = "LINEAR" if path != "scale" and sometimes(0.06) else "CONSTANT"
    reach = 0.4 if len(start) == 4 else 1
    for index in indices:
        # Blender does not order NLA strips before drivers, so either could win on a channel that has both.
        if (path, index) == item.driven:
            continue
        keys = []
        for frame in _frames(rng) if staggered else frames:
            offset = uniform(rng, reach, 1)[0]
            value = round(start[index] * factors[frame] if path == "scale" else start[index] + offset, 2)
            getattr(struct, path)[index] = value
            struct.keyframe_insert(path, index=index, frame=frame, group=item.name)
            keys.append((frame, value, *(_style(rng) if mixed else style)))
        curve = curves_of(obj).find(struct.path_from_id(path), index=index)
        for point, key in zip(curve.keyframe_points, keys, strict=True):
            point.interpolation, point.easing = key[2:]
            # The default amplitude would take a scale through zero.
            point.amplitude = 0 if path == "scale" else point.amplitude
        curve.extrapolation, curve.mute = extrapolation, sometimes(0.015)
        if cyclic:
            curve.modifiers.new("CYCLES")
        curve.update()
        flags = {"extrapolated": extrapolation == "LINEAR", "cyclic": cyclic, "muted": curve.mute}
        item.traits.append(f"{path}[{index}] keys {keys} " + " ".join(flag for flag in flags if flags[flag]))
        if sometimes(0.007):
            curve.group.mute = True
            item.traits.append("muted group")


def _style(rng):
    if rng.random() < 0.7:
        return rng.choice(["BEZIER", "BEZIER", "LINEAR"]), "AUTO"
    return rng.choice(INTERPOLATIONS), rng.choice(EASINGS)


def _share_action(lender, item):
    source, data = lender.get().animation_data, item.get().animation_data_create()
    data.action = source.action
    if hasattr(data, "action_slot"):
        data.action_slot = source.action_slot
    item.traits.append(f"shares the action of {lender.name}")


def _push_down(item, keyed, rng, sometimes):
    """Move the action into a strip, and perhaps key another strip or an active action above it."""
    data = item.get().animation_data
    for _ in range(rng.randint(1, 2)):
        track = data.nla_tracks.new()
        strip = track.strips.new("Strip", rng.randint(FIRST_FRAME, 12), data.action)
        data.action = None
        choices = [
            (strip, "mute", True, 0.15),
            (track, "mute", True, 0.1),
            (track, "is_solo", True, 0.12),
            (strip, "extrapolation", rng.choice(["NOTHING", "HOLD_FORWARD"]), 0.12),
            (strip, "blend_type", rng.choice(["ADD", "COMBINE"]), 0.06),
            (strip, "scale", 2, 0.1),
            (strip, "repeat", 2, 0.1),
            (strip, "use_reverse", True, 0.05),
        ]
        item.traits.append(f"the keys so far are an NLA strip from frame {strip.frame_start:g}")
        for struct, name, value, probability in choices:
            if rng.random() < probability:
                setattr(struct, name, value)
                item.traits[-1] += f", {type(struct).__name__}.{name}={value}"
        if rng.random() < 0.6:
            return
        _key_transform(rng.choice(keyed), rng, sometimes)
        if not data.action:
            return
