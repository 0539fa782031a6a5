"""docs/notations.md names everything, and its table's examples give what it says."""

import re
from pathlib import Path

import pytest

from exact_rotate.notation.poses import READERS, WRITERS, read_pose
from exact_rotate.notation.tools import TOOLS

PAGE = (Path(__file__).parents[2] / "docs" / "notations.md").read_text(encoding="utf-8")
EXAMPLES = {
    name: (text, angles)
    for name, text, angles in re.findall(r"^\| `([\w-]+)`.* \| `(.+)` \| ([-\d, ]+) \|$", PAGE, re.MULTILINE)
}


@pytest.mark.parametrize("name", TOOLS)
def test_example(name):
    text, angles = EXAMPLES[name]
    expected = [float(angle) for angle in angles.split(",")]
    assert read_pose(text, name).rotation.to_euler(degrees=True) == pytest.approx(expected, abs=1e-3)


def test_every_name_is_on_the_page():
    names = {name for name in [*READERS, *WRITERS] if not re.fullmatch(r"blender-...-(deg|rad)", name)}
    assert {name for name in names if f"`{name}`" not in PAGE} == set()
