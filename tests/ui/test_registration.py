"""A script that uses the bpy wheel ends with its own status, whether or not it unregisters."""

import subprocess
import sys

import pytest

USE = """
bpy.context.scene.exact_rotate.text = "z 90, (1,1,0) 30"
bpy.context.window_manager.exact_rotate_preview.show = True
bpy.ops.exact_rotate.apply()
bpy.ops.exact_rotate.animate()
bpy.ops.exact_rotate.paste(text="(Pitch=0,Yaw=90,Roll=0)")
"""
SCRIPTS = {
    "forgets": "register()\nsys.exit(7)",
    "uses and forgets": f"register(){USE}sys.exit(7)",
    "unregisters": f"register(){USE}unregister()\nassert not dir(bpy.ops.exact_rotate)\nsys.exit(7)",
    "registers again": f"register()\nunregister()\nregister()\nunregister()\nregister(){USE}sys.exit(7)",
    "unregisters at exit": "atexit.register(lambda: unregister())\nregister()\nsys.exit(7)",
}


def run(script):
    header = "import atexit, sys, bpy\nfrom exact_rotate import register, unregister\n"
    return subprocess.run([sys.executable, "-c", header + script], capture_output=True, text=True, timeout=60)


@pytest.mark.wheel
@pytest.mark.parametrize("name", SCRIPTS)
def test_a_script_exits_cleanly(name):
    done = run(SCRIPTS[name])
    assert (done.returncode, done.stderr) == (7, "")


@pytest.mark.wheel
@pytest.mark.parametrize(("ending", "status"), [("", 0), ("raise KeyError", 1)])
def test_a_script_that_just_ends_or_fails(ending, status):
    assert run(f"register(){USE}{ending}").returncode == status
