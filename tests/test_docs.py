"""The examples of the README and the manual do what they show.

- A `pycon` block is a doctest. The blocks of a page share their names.
- In a `console` block, each `$ exact-rotate …` must print what follows it, standard error first. `...`
  stands for any text. `$ python3 scripts/run.py …` and `$ blender --command exact_rotate …` count as the
  same. The commands of a page share a folder, in which scene.blend is Blender's default scene.
- A `python` block is a script, run on the default scene with the add-on registered.
- The `bash` block rotates a folder of files, in a real shell.
"""

import doctest
import os
import re
import subprocess
import sysconfig
from pathlib import Path

import bpy
import pytest
from pages import FLAGS, ROOT, blocks, run_commands

PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
# The guide's examples need their practice files, and test_guide.py runs them.
REFERENCE = [page for page in PAGES if page.name != "guide.md"]


def pages_with(language):
    pages = [page for page in REFERENCE if any(blocks(page, language))]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def default_scene(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bpy.ops.wm.read_homefile(use_factory_startup=True)


@pages_with("pycon")
def test_sessions(page, addon):
    names, complaints = {}, []
    for line, block in blocks(page, "pycon"):
        session = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), line)
        assert session.examples, f"{page.name}:{line} has no >>> line"
        doctest.DocTestRunner(optionflags=FLAGS).run(session, out=complaints.append, clear_globs=False)
        names = session.globs
    assert not complaints, "".join(complaints)


@pages_with("console")
def test_commands(page, capsys):
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("scene.blend").absolute()), copy=True)
    for line, block in blocks(page, "console"):
        run_commands(block, f"{page.name}:{line}", capsys)


@pytest.mark.parametrize(
    ("page", "line", "script"),
    [
        pytest.param(page, line, script, id=f"{page.name}:{line}")
        for page in REFERENCE
        for line, script in blocks(page, "python")
    ],
)
def test_scripts(page, line, script, addon):
    exec(compile("\n" * line + script, str(page), "exec"), {"__name__": "__main__"})


@pytest.mark.wheel
def test_a_folder_of_files_in_parallel():
    [(_, script)] = blocks(ROOT / "docs/command-line.md", "bash")
    names = ["-first.blend", "it's a scene.blend"]
    Path("scenes").mkdir()
    for name in names:
        bpy.ops.wm.save_as_mainfile(filepath=str(Path("scenes", name).absolute()), copy=True)
    Path("scenes/empty.blend").touch()
    x, y, z = bpy.data.objects["Camera"].location
    variables = {**os.environ, "PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    done = subprocess.run(["bash", "-c", script], env=variables, capture_output=True, text=True, timeout=120)
    assert done.returncode != 0
    assert re.search(r"error: .*empty\.blend", done.stderr)
    assert sorted(path.name for path in Path("upright").iterdir()) == names
    for name in names:
        bpy.ops.wm.open_mainfile(filepath=str(Path("upright", name).absolute()))
        assert bpy.data.objects["Camera"].location[:] == pytest.approx((x, -z, y))


def without_blocks(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.+)", without_blocks(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", without_blocks(page))
    for name, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{target.name} has no heading for #{anchor}"
