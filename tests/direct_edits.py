"""What the tests of the OBJ, STL, PLY and BVH editors share."""

import json
import os
import random
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from exact_rotate import compose
from exact_rotate.core.errors import ExactRotateError
from exact_rotate.files.editing import Edit, editor_for
from exact_rotate.files.saving import Drafts

Y_UP = Rotation.from_euler("x", 90, degrees=True)  # from the axes of such a file to Blender's
OBLIQUE = "x 20, z 30"
TURNS = {
    "x 90": Rotation.from_euler("x", 90, degrees=True),
    "z 180": Rotation.from_euler("z", 180, degrees=True),
    "z 30": Rotation.from_euler("z", 30, degrees=True),
    OBLIQUE: Rotation.from_euler("xz", (20, 30), degrees=True),
}
# Each has its inverse.
QUARTER_TURNS = [
    ("x 90", "x -90"),
    ("z 180", "z 180"),
    ("x 90, y 90", "y -90, x -90"),
    ("y 30, y 60", "y 270"),
]


def in_y_up(steps):
    return Y_UP.inv() * TURNS[steps] * Y_UP


def write(name, content):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def codes(report):
    return [remark["code"] for remark in report["warnings"] + report["notes"]]


def gap(a, b):
    return np.abs(np.asarray(a, float) - np.asarray(b, float)).max()


class Editing:
    """Runs the command on files of one format."""

    def __init__(self, cli, suffix):
        self.cli, self.source, self.output = cli, f"in.{suffix}", f"out.{suffix}"
        self.report = None

    def run(self, source, output, steps="x 90", *more):
        Path(output).parent.mkdir(parents=True, exist_ok=True)
        rotation = ("--rotate", steps) if steps else ()
        outcome = self.cli(
            "apply", source, *rotation, "--all", "--output", output, "--report", "report", *more
        )
        assert outcome.status == 0, outcome.err
        self.report = json.loads(Path("report").read_text())
        os.remove("report")
        return Path(output).read_bytes()

    def rotated(self, content, steps="x 90", *more):
        return self.run(write(self.source, content), self.output, steps, *more)

    def refuses(self, content, cause, steps="x 90", *more):
        write(self.source, content)
        self.cli("apply", self.source, "--rotate", steps, "--all", "--output", self.output, *more).refused(
            cause
        )
        assert os.listdir() == [self.source]


def fuzz(check, path, content, rounds=150):
    """Changed bytes are refused or rotated, and `check` refuses just what the editor calls damaged."""
    chance, output, refused = random.Random(content), path.with_stem("out"), 0
    insertions = [b"\0", b"\xff", b"\n", b"\r", b" ", b"-", b"9", b"0", b"/", b"#", b"\\", b"{", b"}", b"e99"]
    insertions += [b"nan", b"9" * 30, b".", b""]
    for _ in range(rounds):
        changed = bytearray(content)
        for _ in range(chance.randint(1, 3)):
            place = chance.randrange(len(changed))
            changed[place : place + chance.choice((0, 1, 1, 1, 8))] = chance.choice(insertions)
        path.write_bytes(changed[: chance.randrange(len(changed))] if chance.random() < 0.1 else changed)
        job = Edit(compose(chance.choice(list(TURNS))), move=chance.choice([(0, 0, 0), (1, 2, 3)]))
        try:
            with Drafts(output) as drafts:
                editor_for(path, output)(path, job, drafts)
        except ExactRotateError as error:
            refused += 1
            if "damaged" in str(error):
                with pytest.raises(ExactRotateError, match="damaged"):
                    check(path)
        else:
            check(path)
    assert 0 < refused < rounds
