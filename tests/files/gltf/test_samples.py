"""Real files, before Khronos's validator."""

from gltf_files.validator import assert_nothing_new
from gltf_files.viewer import Viewer, assert_moved, motion

JOBS = [("x 90", []), ("x 90", ["--bake"]), ("y 30", ["--bake"])]
MOTIONS = {"x 90": motion((1, 0, 0), 90), "y 30": motion((0, 1, 0), 30)}
REFUSED = {
    ("draco", "x 90"): "is compressed with Draco",
    ("draco", "y 30"): "is compressed with Draco",
    ("gpu_instancing", "y 30"): "the node 'teapot' has non-uniform scale",
}


def test_the_validator_finds_nothing_new(apply, samples, tmp_path):
    pairs = []
    for source in sorted(samples.rglob("*.gl[bt]*")):
        for number, (steps, flags) in enumerate(JOBS):
            output = tmp_path / f"{len(pairs)}-{source.stem}{('.glb', '.gltf')[number % 2]}"
            if flags and (cause := REFUSED.get((source.parent.name, steps))):
                apply(source, output, *flags, steps=steps, refused=cause)
                continue
            apply(source, output, "--strict", *flags, steps=steps)
            pairs.append((source, output))
            if not flags:
                assert Viewer(output).json["meshes"] == Viewer(source).json["meshes"]
            if steps == "y 30":
                assert_moved(source, output, MOTIONS[steps], times=[0.4])
    assert pairs
    assert_nothing_new(pairs)
