"""KITTI: a 3×4 matrix by rows on each line, from the camera to the world. The times are in another file."""

from contextlib import suppress
from pathlib import Path

from ...core.errors import ExactRotateError
from ...core.report import counted
from ...core.rigid import RigidTransform
from ...core.track import Track, TrackSource
from ..saving import Drafts
from . import poses, stamps
from .choices import Choices
from .stamps import Stamps
from .table import Rows, TextTable, has_decimal_commas, read_text

# With 13, a frame number or a time comes first. With 16, the matrix has its last row.
WIDTHS = (12, 13, 16)
TIMES = "times.txt"
# In seconds. A longer step makes the unit a question.
_LONGEST_STEP, _LONGEST_STEP_IN_TIMES = 5, 1000


def has_its_header(table: TextTable) -> bool:
    """Whether the header is only a comment on KITTI's columns."""
    matrices = table.columns.of_kind("matrix")
    places = [column.index - (table.width == 13) for group in matrices for column in group.entries(3, 3)]
    as_in_kitti = table.header_is_comment or table.separator is None
    return as_in_kitti and table.width in WIDTHS and places == [0, 1, 2, 4, 5, 6, 8, 9, 10]


def read(table: TextTable, choices: Choices, path: Path) -> Track:
    if table.width not in WIDTHS:
        raise ExactRotateError(
            f"{table.line(0)} has {table.width} values, but KITTI has 12: a 3×4 matrix by rows; "
            "choose another format"
        )
    notes: list[str] = []
    stamped = table.width == 13
    rows = table.read(range(stamped, table.width), [0] if stamped else [], notes)
    matrices = rows.values.reshape(len(rows.values), -1, 4)
    found = RigidTransform(poses.from_matrices(matrices, rows.line, notes), matrices[:, :3, 3])
    timing = _first_column(rows, choices) if stamped else None
    if timing is None or timing.unit == "frames":
        timing = _times_beside(path, rows, timing, choices, notes) or timing
    read_as, source = f"KITTI; {matrices.shape[1]}×4 matrix by rows", TrackSource("kitti", path, "opencv")
    as_in_file = Track(found, camera=True, read_as=read_as, notes=notes, source=source)
    return poses.converted(as_in_file, choices, timing)


def _first_column(rows: Rows, choices: Choices) -> Stamps:
    found = stamps.of_column(rows, 0, "column 1")
    counts_frames = found.are_whole and found.first < 1e6 and found.step <= 20
    return found.with_unit(choices, _LONGEST_STEP, "frames" if counts_frames else None)


def _times_file(path: Path) -> Path | None:
    """NAME_times.txt, times.txt, or as in the data set, sequences/09/times.txt for poses/09.txt."""
    in_data_set = path.parent.parent / "sequences" / path.stem / TIMES
    places = _own_times_file(path), path.with_name(TIMES), in_data_set
    return next((place for place in places if place != path and place.is_file()), None)


def _own_times_file(path: Path) -> Path:
    return path.with_name(f"{path.stem}_{TIMES}")


def _numbered_times(path: Path) -> list[tuple[int, str]]:
    """The times in a file, each with its line number."""
    cells = (line.strip(' \t,;"') for line in read_text(path).text.split("\n"))
    numbered = [(number, cell) for number, cell in enumerate(cells, 1) if cell and cell[0] != "#"]
    has_header = numbered and not any(map(str.isdigit, numbered[0][1]))
    return numbered[1:] if has_header else numbered


def _times_beside(
    path: Path, rows: Rows, counter: Stamps | None, choices: Choices, notes: list[str]
) -> Stamps | None:
    source = _times_file(path.absolute())
    if source is None or choices.given("time") == "frames":
        return None
    numbered = _numbered_times(source)
    if len(numbered) == len(rows.table.rows):
        numbered = [numbered[index] for index in rows.indices]
    elif counter and counter.first >= 0 and counter.frames.max() < len(numbered):
        numbered = [numbered[int(frame)] for frame in counter.frames]
    else:
        counts = f"{counted(len(numbered), 'time')} for {counted(len(rows.table.rows), 'pose')}"
        notes.append(f"The file {source.name} was not used, because it has {counts}. It needs one for each.")
        return None
    cells = [cell for _, cell in numbered]
    commas = has_decimal_commas(cells[:100])
    found = stamps.parse(cells, source.name, lambda row: f"{source.name}, line {numbered[row][0]}", commas)
    return found.with_unit(choices, _LONGEST_STEP_IN_TIMES)


def write(track: Track, drafts: Drafts, notes: list[str]) -> None:
    path = drafts.output
    if path.name.lower() == TIMES:
        raise ExactRotateError(f"KITTI keeps the name {TIMES} for the times; choose another")
    written, _ = poses.for_a_table(track)
    rows = poses.printed(written.to_matrix()[:, :3].reshape(-1, 12))
    poses.write_lines(drafts.beside(path), map(" ".join, rows))
    old = _times_file(path)
    replaceable = old if old and _is_only_for(old, path) else None
    if track.times is not None:
        target = replaceable or _free_times_file(path, old)
        lines = stamps.written(track.start_time, track.times)
        poses.write_lines(drafts.beside(target, is_new=not replaceable), lines)
        notes.append(f"The times are in {target.name}.")
    elif replaceable:
        drafts.remove(replaceable)
        notes.append(f"The track has no times, so the old {replaceable.name} was removed.")
    elif old:
        notes.append(f"The track has no times, but {old} would be read with it; move one of the two.")


def _free_times_file(path: Path, old: Path | None) -> Path:
    """A new `times.txt` would also be read with the other tracks in the folder."""
    own = _own_times_file(path)
    if old == own:
        raise ExactRotateError(
            f"its times would replace {own.name}, which is not only its own; choose another name"
        )
    return own if old or _other_tracks(path) else path.with_name(TIMES)


def _is_only_for(times: Path, path: Path) -> bool:
    """Whether it has a time for each pose that is now at `path`, and serves nothing else."""
    if times.parent != path.parent or times.is_symlink() or not _is_kitti(path):
        return False
    # In the data set, times.txt lies beside calib.txt, and also times the images and the scans.
    if times.name == TIMES and times.with_name("calib.txt").exists():
        return False
    if any(_times_file(other) == times for other in _other_tracks(path)):
        return False
    return len(_numbered_times(times)) == len(TextTable(read_text(path).text).rows)


def _other_tracks(path: Path) -> list[Path]:
    visible = path.parent.glob("[!.]*")  # Drafts are hidden.
    return [other for other in visible if other != path and _is_kitti(other)]


def _is_kitti(path: Path) -> bool:
    """Only the first lines are read, since a folder may hold many large files."""
    with suppress(ExactRotateError, OSError):
        if path.is_file():
            with path.open(encoding="ascii", errors="ignore") as file:
                return TextTable(file.read(2000).replace("\0", "")).width in WIDTHS
    return False
