"""Chooses operations for a scene, and runs them through the operators."""

import contextlib
import io
from dataclasses import dataclass, field

import bmesh
import bpy

from .items import FIRST_FRAME, LAST_FRAME, MODES, uniform

AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}
CENTRES = ["MEDIAN_POINT", "BOUNDING_BOX_CENTER"]
PIVOTS = [*CENTRES, "INDIVIDUAL_ORIGINS", "INDIVIDUAL_ORIGINS", "ACTIVE_ELEMENT", "CURSOR", "WORLD", "POINT"]


@dataclass
class Operation:
    operator: str
    selected: list[str]
    active: str
    steps: list[tuple[tuple[float, float, float], float]]  # each an axis and degrees
    arguments: dict
    times: list[float] = field(default_factory=list)  # where the oracle looks, besides the current frame
    unkeyed: dict = field(default_factory=dict)  # offsets to locations, which are made just before it
    x_mirror: str | None = None  # the option of the active armature or mesh: PLAIN or RELATIVE
    edited: list[int] | None = None  # in Edit Mode, the indices of the selected vertices or bones

    def __getitem__(self, name):
        defaults = {"affect": "OBJECT", "scope": "ANIMATION", "pivot": "INDIVIDUAL_ORIGINS"}
        return self.arguments.get(name, defaults.get(name))

    @property
    def kind(self):
        """Operations of one kind are counted together."""
        if self.edited:
            return "mirror/EDIT_MODE"
        if self.x_mirror:
            return f"mirror/{self['scope']}"
        if self.operator == "apply":
            return f"apply/{self['affect']}/{self['scope']}"
        return self.operator

    def keywords(self):
        return {"steps": self.text(), **self.arguments} if self.steps else self.arguments

    def text(self):
        names = {axis: name for name, axis in AXES.items()}
        return ", ".join(f"{names.get(axis, axis)} {degrees}" for axis, degrees in self.steps)

    def __str__(self):
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.keywords().items())
        return (
            f"{self.operator}({arguments})"
            f" on {self.selected}, active {self.active}, unkeyed offsets {self.unkeyed}"
            + (f", X-Mirror {self.x_mirror}" if self.x_mirror else "")
            + (f", in Edit Mode on {self.edited}" if self.edited else "")
        )


def choose(items, rng):
    operations = []
    for _ in range(rng.choice([1, 1, 2, 2, 3])):
        operations.append(_choose_one(items, rng, operations[-1] if operations else None))
    if rng.random() < 0.35:
        operations.append(_choose_conversion(items, rng))
    return operations


def choose_mirrored(items, rng):
    """For a symmetric scene."""
    operations = [_choose_mirrored_pose(items, rng) for _ in range(rng.choice([1, 2]))]
    if rng.random() < 0.5:
        operations.append(_choose_mirrored_edit(items, rng))
    return operations


def _choose_one(items, rng, previous):
    operator = rng.choices(["apply", "set_orientation", "animate"], [6, 1.3, 2.5])[0]
    chained = previous and previous.operator == "animate" and rng.random() < 0.6
    if chained or (previous and rng.random() < 0.4):
        selected, active = previous.selected, previous.active
    else:
        selected, active = _selection(items, rng)
    operator = "animate" if chained else operator
    spaces = ["WORLD", "WORLD", "PARENT", "CURSOR", *["LOCAL"] * 2 * (operator != "set_orientation")]
    arguments = {"space": rng.choice(spaces), "axes": rng.choice(["FIXED", "FIXED", "MOVING"])}
    if operator == "animate":
        start = previous["frame_end"] if chained else rng.randint(FIRST_FRAME, 22)
        arguments |= {"frame_start": start, "frame_end": start + rng.randint(4, 14)}
        arguments["easing"] = rng.choice(["LINEAR", "LINEAR", "EASE_IN_OUT"])
    else:
        arguments |= {"scope": rng.choice(["POSE", "ANIMATION", "ANIMATION"]), "invert": rng.random() < 0.1}
    if operator == "apply" and items[active].kind != "BONE":
        has_data = any(items[name].kind != "EMPTY" for name in selected)
        arguments["affect"] = rng.choice(["OBJECT", "OBJECT", "OBJECT", "ORIGIN", *["DATA"] * has_data])
    if operator != "set_orientation":
        arguments |= _pivot(items, selected, arguments.get("affect"), rng)
    elif rng.random() < 0.3:
        arguments["location"] = uniform(rng, 2)
    return _with_times_and_offsets(items, Operation(operator, selected, active, _steps(rng), arguments), rng)


def _choose_conversion(items, rng):
    selected, active = _selection(items, rng)
    operation = Operation("convert_rotation_mode", selected, active, [], {"mode": rng.choice(MODES)})
    return _with_times_and_offsets(items, operation, rng)


def _choose_mirrored_pose(items, rng):
    owner = rng.choice(items.of_kind("ARMATURE")).name
    bones = [bone for bone in items.of_kind("BONE") if bone.owner == owner]
    share, sided = rng.choice([0, 0, 0.3, 0.6]), rng.choice([bone for bone in bones if bone.opposite])
    selected = [bone.name for bone in bones if bone is sided or rng.random() < share]
    arguments = {
        "space": rng.choice(["WORLD", "PARENT", "CURSOR", "LOCAL"]),
        "axes": rng.choice(["FIXED", "MOVING"]),
        "scope": rng.choice(["POSE", "ANIMATION"]),
        "mirror": rng.random() < 0.93,
        **_pivot(items, selected, "OBJECT", rng),
    }
    operation = Operation("apply", selected, rng.choice(selected), _steps(rng), arguments)
    operation.x_mirror = rng.choice(["PLAIN", "RELATIVE"])
    return _with_times_and_offsets(items, operation, rng)


def _choose_mirrored_edit(items, rng):
    """Some vertices or bones of one side."""
    item = rng.choice(items.of_kind("MESH", "ARMATURE"))
    data, first_side = item.get().data, rng.random() < 0.5
    if item.kind == "MESH":
        side = [vertex.index for vertex in data.vertices if (vertex.co.x > 0) == first_side]
    else:
        side = [
            row for row, bone in enumerate(data.bones) if bone.name.endswith(".L" if first_side else ".R")
        ]
    arguments = {"space": rng.choice(["WORLD", "CURSOR"]), "pivot": "POINT", "point": uniform(rng, 2)}
    arguments |= {"scope": "POSE", "mirror": True}
    edited = sorted(rng.sample(side, rng.randint(1, len(side))))
    return Operation("apply", [item.name], item.name, _steps(rng), arguments, x_mirror="PLAIN", edited=edited)


def _pivot(items, selected, affect, rng):
    pivot = rng.choice(PIVOTS)
    if pivot in CENTRES and not _has_clear_centre(items, selected, affect):
        pivot = "POINT"
    return {"pivot": pivot, "point": uniform(rng, 2)} if pivot == "POINT" else {"pivot": pivot}


def _with_times_and_offsets(items, operation, rng):
    operation.times, operation.unkeyed = _times(operation, rng), _unkeyed(items, operation, rng)
    return operation


def _selection(items, rng):
    pool = items.of_kind("EMPTY", "MESH", "ARMATURE")
    if (armatures := items.of_kind("ARMATURE")) and rng.random() < 0.5:
        owner = rng.choice(armatures).name
        pool = [bone for bone in items.of_kind("BONE") if bone.owner == owner]
    names, share = [item.name for item in pool], rng.choice([0, 0.5, 0.5, 1])
    selected = [name for name in names if rng.random() < share] or [rng.choice(names)]
    # An active bone counts only while it is selected.
    anywhere = pool[0].kind != "BONE" and rng.random() < 0.25
    return selected, rng.choice(names if anywhere else selected)


def _has_clear_centre(items, selected, affect):
    """The centre leaves out the children of selected parents.

    The manual does not say whether that holds through a Child Of, or where the children stay in place.
    """
    for name in selected:
        line = [name, *items.ancestors(name)]
        if set(line[1:]) & set(selected):
            if affect in ("DATA", "ORIGIN") or any(items[member].child_of for member in line):
                return False
        elif items.upstream(name) & set(selected):
            return False
    return True


def _steps(rng):
    steps = []
    for _ in range(rng.choice([1, 1, 1, 2, 2, 3])):
        oblique = (rng.randint(1, 3), rng.randint(-3, 3), rng.randint(-3, 3))
        degrees = rng.choice([90, 90, -90, 180, 400, *[rng.choice([-1, 1]) * rng.randint(5, 170)] * 5])
        steps.append((rng.choice([*AXES.values(), oblique]), degrees))
    return steps


def _times(operation, rng):
    def between(start, end):
        # Exact in float32, and clear of whole frames, where a fitted jump may take 1/64 frame.
        return rng.randrange(start, end) + rng.randrange(5, 60, 2) / 64

    if operation.operator != "animate":
        return [between(start, min(start + 5, LAST_FRAME)) for start in range(FIRST_FRAME, LAST_FRAME, 5)]
    start, end = operation["frame_start"], operation["frame_end"]
    before = [between(start - 1, start), *(between(FIRST_FRAME - 1, start) for _ in range(2))]
    return [start, end, *before, *(between(start, end) for _ in range(4)), between(end, end + 9)]


def _unkeyed(items, operation, rng):
    """The manual does not say what keys are made from an unkeyed pose, so keyed operations read none."""
    read = set()
    if operation["scope"] != "POSE":
        opposites = [items[name].opposite for name in operation.selected if items[name].opposite]
        for name in (*operation.selected, *opposites, operation.active):
            read |= {name, *items.upstream(name)}
    free = [name for name, item in items.items() if name not in read and not item.driven]
    return {name: uniform(rng, 0.5) for name in free if rng.random() < 0.2}


def prepare(items, operation):
    """Set the mode, the selection and the unkeyed poses."""
    context = bpy.context
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    active = items[operation.active]
    owners = {items[name].owner for name in operation.selected}
    for obj in bpy.data.objects:
        obj.select_set(obj.name in owners)
    context.view_layer.objects.active = obj = bpy.data.objects[active.owner]
    if active.kind == "BONE":
        bpy.ops.object.mode_set(mode="POSE")
        obj.pose.use_mirror_x = bool(operation.x_mirror)
        obj.pose.use_mirror_relative = operation.x_mirror == "RELATIVE"
        obj.data.bones.active = active.get().bone
        for bone in obj.pose.bones:
            selectable = bone if hasattr(bone, "select") else bone.bone
            selectable.select = f"{obj.name}/{bone.name}" in operation.selected
    context.scene.frame_set(context.scene.frame_current)
    for name, offset in operation.unkeyed.items():
        struct = items[name].get()
        struct.location = [a + b for a, b in zip(struct.location, offset, strict=True)]


def run(operation):
    """Returns the text of the refusal, if there is one."""
    mode = _edit_mode(bpy.context.object, operation.edited) if operation.edited else contextlib.nullcontext()
    with mode, contextlib.redirect_stdout(io.StringIO()):
        try:
            getattr(bpy.ops.exact_rotate, operation.operator)(**operation.keywords())
        except RuntimeError as refusal:
            return str(refusal).strip()
    return None


@contextlib.contextmanager
def _edit_mode(obj, selected):
    obj.data.use_mirror_x = True
    bpy.ops.object.mode_set(mode="EDIT")
    if obj.type == "MESH":
        bpy.ops.mesh.select_all(action="DESELECT")
        for index, vertex in enumerate(bmesh.from_edit_mesh(obj.data).verts):
            vertex.select = index in selected
    else:
        bpy.ops.armature.select_all(action="DESELECT")
        for index in selected:
            bone = obj.data.edit_bones[obj.data.bones[index].name]
            bone.select = bone.select_head = bone.select_tail = True
            if bone.use_connect:
                bone.parent.select_tail = True
    yield
    bpy.ops.object.mode_set(mode="OBJECT")
