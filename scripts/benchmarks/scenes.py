"""Apply in Blender, beside Blender's own Rotate and a `keyframe_insert` loop."""
# mypy: disable-error-code="import-not-found, import-untyped"

import math
from collections.abc import Callable, Iterator
from functools import partial

import bpy
import numpy as np
from bpy.types import Mesh, Object
from numpy.typing import NDArray

import exact_rotate
from exact_rotate import api
from exact_rotate.scene.data.items import present

from .growth import growth_row, growth_table
from .report import Race, Table, race_table
from .samples import all_fcurves, empty_scene, scene
from .timing import Call, Timer, peak_bytes


def update() -> None:
    present(bpy.context.view_layer).update()


def apply(steps: str = "z 17", **options: object) -> None:
    bpy.ops.exact_rotate.apply(steps=steps, **options)  # type: ignore[attr-defined]
    update()


def rotate(degrees: float = 17) -> None:
    bpy.ops.transform.rotate(
        value=math.radians(degrees), orient_type="GLOBAL", constraint_axis=(False, False, True)
    )
    update()


def objects(count: int, chained: bool = False) -> list[Object]:
    """Selected empties at random, each the child of the one before if `chained`."""
    empty_scene()
    made = [bpy.data.objects.new(f"{index:06}", None) for index in range(count)]
    for parent, obj in zip([None, *made], made, strict=False):
        present(bpy.context.collection).objects.link(obj)
        if chained:
            obj.parent = parent
    for name in ("location", "rotation_euler"):
        bpy.data.objects.foreach_set(name, np.random.default_rng(0).uniform(-3, 3, 3 * count).tolist())
    bpy.ops.object.select_all(action="SELECT")
    update()
    return made


def re_evaluate(made: list[Object]) -> None:
    """What any script must do after writing channels: the floor for Apply."""
    for obj in made:
        obj.update_tag(refresh={"OBJECT"})
    update()


def vertices() -> None:
    empty_scene()
    bpy.ops.mesh.primitive_grid_add(
        x_subdivisions=999, y_subdivisions=999, calc_uvs=False, enter_editmode=True
    )
    update()


def select_patch(mesh: Mesh) -> None:
    """1,000 vertices in the middle of the grid."""
    bpy.ops.mesh.select_all(action="DESELECT")
    bpy.ops.object.mode_set(mode="OBJECT")
    selected = np.zeros((1000, 1000), dtype=bool)
    selected[480:520, 490:515] = True
    mesh.vertices.foreach_set("select", selected.ravel().tolist())
    bpy.ops.object.mode_set(mode="EDIT")
    update()


def motion(count: int, name: str) -> NDArray[np.float64]:
    """Like motion capture: a rotation that wanders by about 2° a frame."""
    angles = np.sin(np.arange(count)[:, None] * [0.031, 0.017, 0.023]) * [1.0, 0.7, 1.5]
    return angles if name == "rotation_euler" else exact_rotate.Quaternion.from_euler(angles).wxyz


def keyed(count: int, name: str) -> None:
    """One object whose rotation has a key on each of `count` frames."""
    (obj,) = objects(1)
    obj.rotation_mode = "XYZ" if name == "rotation_euler" else "QUATERNION"
    obj.keyframe_insert(name, frame=0)
    for curve in all_fcurves(present(present(obj.animation_data).action)):
        keys = np.column_stack([np.arange(count), motion(count, name)[:, curve.array_index]])
        curve.keyframe_points.add(count - 1)
        curve.keyframe_points.foreach_set("co", keys.ravel().tolist())
        curve.update()


def insert_keys(count: int, name: str) -> None:
    """The peer is spared working out the values, and starts afresh, which is quicker than overwriting."""
    obj = scene().objects[0]
    obj.animation_data_clear()
    for frame, values in enumerate(motion(count, name).tolist()):
        setattr(obj, name, values)
        obj.keyframe_insert(name, frame=frame)


rotate_action = partial(apply, "(1, 2, 3) 40", scope="ANIMATION")


def chain_to_orient(count: int) -> Call:
    return partial(api.set_orientation, objects(count, chained=True), "(1, 2, 3) 40")


def overruled_children(count: int) -> Call:
    """Each is written, found to be overruled, and taken back."""
    parent, *children = objects(count + 1)
    parent.scale = (1, 2, 3)
    for child in children:
        child.parent = parent
        child.constraints.new("COPY_ROTATION").target = parent  # type: ignore[attr-defined]
    return partial(api.apply, children, "(1, 2, 3) 40")


def many_steps(count: int) -> Call:
    steps = ", ".join(["(1, 2, 3) 40", "(3, -1, 1) 25"] * (count // 2))
    return partial(api.animate, objects(1), steps, pivot="WORLD", frame_end=1 + 4 * count)


def measure(timer: Timer, prepare: Callable[[], Call]) -> tuple[float, int]:
    """The time and the peak memory of a call that needs a fresh scene each time."""
    calls: list[Call] = []
    [seconds] = timer.best(lambda: calls.pop()(), reset=lambda: calls.append(prepare()))
    return seconds, peak_bytes(prepare())[0]


def races(timer: Timer) -> Iterator[Race]:
    ours, theirs, floor = timer.best(apply, rotate, partial(re_evaluate, objects(10_000)))
    yield Race("Apply, 10,000 objects", "`transform.rotate`", ours, theirs, 1 / 1.25)
    yield Race("Apply, 10,000 objects", "the floor: tag and re-evaluate", ours, floor)
    vertices()
    ours, theirs = timer.best(apply, rotate)
    yield Race("Apply, 1e6 vertices", "`transform.rotate`", ours, theirs)
    ours, theirs = timer.best(partial(apply, "z 90"), partial(rotate, 90))
    yield Race("Apply, a quarter turn of 1e6 vertices", "`transform.rotate`", ours, theirs, 1)
    select_patch(bpy.data.meshes[0])
    ours, theirs = timer.best(apply, rotate)
    yield Race("Apply, 1,000 of 1e6 vertices", "`transform.rotate`", ours, theirs, 0.5)
    ours, theirs = timer.best(apply, rotate, reset=partial(select_patch, bpy.data.meshes[0]))
    yield Race("Apply, 1,000 of 1e6, first time in Edit Mode", "`transform.rotate`", ours, theirs)
    for kind in ("quaternion", "Euler"):
        name = f"rotation_{kind.lower()}"
        ours, theirs = timer.best(
            rotate_action, partial(insert_keys, 10_000, name), reset=partial(keyed, 10_000, name)
        )
        yield Race(f"rotate 10,000 {kind} keys", "`keyframe_insert`", ours, theirs, 50)


def growth(timer: Timer) -> Table:
    """For the first two rows, Blender's own share is measured in the same scene and taken off."""
    table = growth_table("Growth in Blender", "small", "ten times that")
    for work, count, chained in (("10,000 objects", 10_000, False), ("a chain of 100 parents", 100, True)):
        times, peaks = [], []
        for size in (count, 10 * count):
            ours, floor = timer.best(
                apply, partial(re_evaluate, objects(size, chained)[: 1 if chained else size])
            )
            times.append(ours - floor)
            peaks.append(peak_bytes(apply)[0])
        growth_row(table, work, times, peaks)
    for kind in ("quaternion", "Euler"):
        times, peaks = [], []
        for size in (10_000, 100_000):
            reset = partial(keyed, size, f"rotation_{kind.lower()}")
            times += timer.best(rotate_action, reset=reset)
            reset()
            peaks.append(peak_bytes(rotate_action)[0])
        growth_row(table, f"10,000 {kind} keys", times, peaks)
    for work, size, prepare in (
        ("Set Orientation, a chain of 200", 200, chain_to_orient),
        ("400 overruled children, with shear", 400, overruled_children),
        ("Animate, 120 steps", 120, many_steps),
    ):
        times, peaks = [], []
        for count in (size, 10 * size):
            seconds, peak = measure(timer, partial(prepare, count))
            times.append(seconds)
            peaks.append(peak)
        growth_row(table, work, times, peaks)
    return table


def run(timer: Timer) -> Iterator[Table]:
    exact_rotate.register()
    try:
        method = "Each goes through its operator, and includes Blender's re-evaluation of the scene."
        yield race_table("In Blender", races(timer), method, charted=True)
        yield growth(timer)
    finally:
        exact_rotate.unregister()
