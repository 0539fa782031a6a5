import json

import pytest

from exact_rotate.cli import main


@pytest.fixture
def apply(capsys, tmp_path):
    """Rotates a whole file and returns the command's JSON. With `refused`, it must fail for that cause."""

    def run(source, output="out.glb", *flags, steps="x 90", refused=None):
        command = ["apply", source, "--all", "--pivot", "world", "--rotate", steps, "--json"]
        before = {path: path.read_bytes() for path in tmp_path.rglob("*") if refused and path.is_file()}
        status = main([*map(str, command), "--output", str(tmp_path / output), *flags])
        out, err = capsys.readouterr()
        assert status == bool(refused), err
        if not refused:
            return json.loads(out)
        assert refused in err
        assert "a bug" not in err
        assert before == {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
        return None

    return run
