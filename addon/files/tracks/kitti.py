"""KITTI: a 3×4 matrix by rows on each line, from the camera to the world. The times are in another file."""

from collections.abc import Iterator
from pathlib import Path

from ...core.errors import ExactRotateError
from ...core.rigid import RigidTransform
from .common import axes, rotations, saving, stamps, text
from .common.choices import Choices
from .common.samples import Samples
from .tables.columns import Columns
from .tables.rows import Rows
from .tables.table import Table
from .track import Track

# With 13, a frame number or a time comes first. With 16, the matrix has its last row.
WIDTHS = (12, 13, 16)
TIMES = "times.txt"
# In seconds. A longer step makes the unit a question.
_LONGEST_STEP, _LONGEST_STEP_IN_TIMES = 5, 1000


def has_its_header(table: Table) -> bool:
    """Whether the header is only a comment on KITTI's columns."""
    assert table.header is not None
    matrices = Columns(table.header.names).of_kind("matrix")
    places = [column.index - (table.width == 13) for group in matrices for column in group.entries(3, 3)]
    as_in_kitti = table.header.commented or table.separator is None
    return as_in_kitti and table.width in WIDTHS and places == [0, 1, 2, 4, 5, 6, 8, 9, 10]


def read(table: Table, choices: Choices, path: Path) -> Samples:
    if table.width not in WIDTHS:
        raise ExactRotateError(
            f"{table.line(0)} has {table.width} values, but KITTI has 12: a 3×4 matrix by rows; "
            "choose another format"
        )
    notes: list[str] = []
    stamped = table.width == 13
    rows = Rows.read(table, range(stamped, table.width), [0] if stamped else [], notes)
    matrices = rows.values.reshape(len(rows.values), -1, 4)
    poses = RigidTransform(rotations.from_matrices(matrices, rows.line, notes), matrices[:, :3, 3])
    timing = _first_column(rows, choices) if stamped else None
    if timing is None or timing.start is None:
        timing = _times_beside(path, rows, timing, choices, notes) or timing
    details = ["KITTI", f"{matrices.shape[1]}×4 matrix by rows"]
    return Samples(poses, axes.OPTICAL, details, timing=timing, notes=notes)


def _first_column(rows: Rows, choices: Choices) -> stamps.Timing:
    found = rows.stamps(0)
    counts_frames = found.are_whole and found.first < 1e6 and found.step <= 20 and not choices.given("time")
    unit = "frames" if counts_frames else stamps.unit_of(found, choices, None, _LONGEST_STEP)
    return stamps.Timing.of(found, unit, "column 1")


def times_file(path: Path) -> Path | None:
    """This track's own, the one beside it, or the data set's: poses/09.txt has sequences/09/times.txt."""
    places = (
        own_times_file(path),
        path.with_name(TIMES),
        path.parent.parent / "sequences" / path.stem / TIMES,
    )
    return next((place for place in places if place != path and place.is_file()), None)


def own_times_file(path: Path) -> Path:
    return path.with_name(f"{path.stem}_{TIMES}")


def _times_beside(
    path: Path, rows: Rows, frames: stamps.Timing | None, choices: Choices, notes: list[str]
) -> stamps.Timing | None:
    source = times_file(path.absolute())
    if source is None or choices.given("time") == "frames":
        return None
    lines = enumerate(text.read_text(source).split("\n"), 1)
    numbered = [(number, cell) for number, line in lines if (cell := line.strip(' \t,;"')) and cell[0] != "#"]
    if numbered and not any(map(str.isdigit, numbered[0][1])):
        del numbered[0]  # a header
    if len(numbered) == len(rows.table.rows):
        numbered = [numbered[index] for index in rows.indices]
    elif frames is not None and frames.values.min() >= 0 and frames.values.max() < len(numbered):
        numbered = [numbered[int(frame)] for frame in frames.values]
    else:
        counts = f"{text.counted(len(numbered), 'time')} for {text.counted(len(rows.table.rows), 'pose')}"
        notes.append(f"The file {source.name} was not used, because it has {counts}. It needs one for each.")
        return None
    cells = [cell for _, cell in numbered]
    found = stamps.parse(
        cells, lambda row: f"{source.name}, line {numbered[row][0]}", text.has_decimal_commas(cells[:100])
    )
    return stamps.Timing.of(found, stamps.unit_of(found, choices, None, _LONGEST_STEP_IN_TIMES), source.name)


def files(track: Track, path: Path, notes: list[str]) -> saving.Files:
    """A `times.txt` that is there may be another track's, so it is only replaced along with its poses."""
    if path.name.lower() == TIMES:
        raise ExactRotateError(f"KITTI keeps the name {TIMES} for the times; choose another")
    found = times_file(path)
    if track.times is None and found is None:
        return {path: _lines(track)}
    shared = path.with_name(TIMES)
    others = [
        other
        for other in path.parent.glob(f"*{path.suffix}")
        if other not in (path, shared) and _is_kitti(other)
    ]
    is_ours = not others and (found is None or (found == shared and path.exists()))
    target = shared if is_ours else own_times_file(path)
    if track.times is not None:
        notes.append(f"The times are in {target.name}.")
        return {path: _lines(track), target: stamps.written(track.start_time, track.times)}
    if found == target:
        notes.append(f"The track has no times, so the old {target.name} was removed.")
        return {path: _lines(track), target: None}
    notes.append(f"The track has no times, but {found} would be read with it; move one of the two.")
    return {path: _lines(track)}


def _is_kitti(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with text.open_text(path) as file:
            return len(file.readline(1000).split()) in WIDTHS
    except (OSError, ValueError):
        return False


def _lines(track: Track) -> Iterator[str]:
    matrices = axes.from_blender(track.poses, axes.OPTICAL, track.camera).to_matrix()
    return map(" ".join, saving.rows(matrices[:, :3].reshape(-1, 12)))
