"""glTF to glTF by editing the document, beside the trip through Blender's importer and exporter."""
# mypy: disable-error-code="import-not-found, import-untyped"

import io
import math
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stderr
from functools import partial
from pathlib import Path

import bpy
from mathutils import Matrix

from exact_rotate.cli import program, signals, terminal
from exact_rotate.files.gltf import read_gltf
from exact_rotate.files.gltf.schema import DRACO, MESHOPT

from . import samples
from .growth import add_growth, growth_table
from .report import Table, duration, figure
from .timing import Call, Timer

TARGET = 10
SMALL, LARGE = 100_000, 1_000_000


def grid(folder: Path, vertices: int) -> Path:
    path, cuts = folder / f"grid_{vertices}.glb", math.isqrt(vertices) - 1
    samples.empty_scene()
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=cuts, y_subdivisions=cuts)
    bpy.ops.export_scene.gltf(filepath=str(path))
    return path


def uncompressed_samples() -> list[Path]:
    found = samples.find((".glb", ".gltf"))
    # What is compressed cannot be baked.
    plain = [
        path for path in found if not {DRACO, *MESHOPT} & {*read_gltf(path).json.get("extensionsUsed", [])}
    ]
    return sorted(plain, key=lambda path: path.name.lower())


def command(source: Path, output: Path, *flags: str) -> Call:
    """Its arguments are read now, which a process does once, as it starts."""
    job = ["apply", str(source), "--rotate", "x 90", "--pivot", "world", "--output", str(output)]
    handler, options = program.parse([*job, *flags], "exact-rotate")

    def call() -> None:
        with redirect_stderr(io.StringIO()) as messages:
            status = handler.run(options).status
        signals.restore()
        assert status == 0, messages.getvalue()

    return call


def import_and_export(source: Path, output: Path) -> None:
    """The least that a trip through Blender takes: default options, and no check of the result."""
    bpy.ops.import_scene.gltf(filepath=str(source))
    for obj in samples.scene().objects:
        if obj.parent is None:
            obj.matrix_world = Matrix.Rotation(math.pi / 2, 4, "X") @ obj.matrix_world
    bpy.ops.export_scene.gltf(filepath=str(output))


def add_race(table: Table, timer: Timer, source: Path, output: Path) -> None:
    rotating, baking, through_blender, bare = timer.best(
        command(source, output, "--all"),
        command(source, output, "--all", "--bake"),
        command(source, output, "--select", "*"),  # the same job, which now goes through Blender
        partial(import_and_export, source, output),
        reset=samples.empty_scene,
    )
    slower = max(rotating, baking)
    table.add(
        f"`{source.name}`",
        *map(duration, (rotating, baking, bare)),
        figure(bare / slower),
        duration(through_blender),
        figure(through_blender / slower),
        met=through_blender / slower >= TARGET,
    )


def run(timer: Timer) -> Iterator[Table]:
    header = ("file", "ours", "with `--bake`", "bare script", "times as fast")
    method = f"A ratio is that of the slower of our two times. The target for the last is {TARGET}."
    speed = Table("glTF to glTF", (*header, "the command through Blender", "times as fast"), method)
    growth = growth_table("Growth with the size of a glTF", f"{SMALL:,} vertices", f"{LARGE:,}")
    with tempfile.TemporaryDirectory() as name, terminal.quiet_blender():
        output = Path(name, "out.glb")
        small, large = (grid(Path(name), vertices) for vertices in (SMALL, LARGE))
        for source in [*uncompressed_samples(), small]:
            add_race(speed, timer, source, output)
        for work, flags in (("rotate", ["--all"]), ("bake", ["--all", "--bake"])):
            add_growth(growth, timer, work, command(small, output, *flags), command(large, output, *flags))
    yield from (speed, growth)
