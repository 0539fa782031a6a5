"""Whatever is done to a file, the answer is a refusal or an output that can be read again."""

import json
import random

from gltf_files.builder import glb
from gltf_files.random_documents import SEEDS, RandomDocument

from exact_rotate import ExactRotateError, Quaternion
from exact_rotate.files import gltf
from exact_rotate.files.editing import Edit
from exact_rotate.files.saving import Drafts

ROUNDS = SEEDS * 10
VALUES = [None, True, -1, 0, 1, 2, 3, 7, 5121, 5125, 2**32, 10**400, 0.5, 3e38, 1e-300, "", "MAT3", "SCALAR"]
VALUES += ["\ud800", "..", "CUBICSPLINE", "scale", [], [0], [0, 0, 0], [0] * 16, [[]], {}, {"uri": "x"}]


def places(tree):
    for key, value in enumerate(tree) if isinstance(tree, list) else tree.items():
        yield tree, key
        if isinstance(value, dict | list) and key not in ("min", "max"):
            yield from places(value)


def damaged(text, data, chance):
    tree = json.loads(text)
    if chance.random() < 0.2:
        content = bytearray(glb(text.encode(), (b"BIN\0", data)))
        for _ in range(chance.choice([1, 30])):
            within = chance.choice([range(20), range(len(content)), *[range(-len(data), 0)] * 60])
            content[chance.choice(within)] = chance.choice([0, 0x7F, 0xFF, chance.randrange(256)])
        return content
    for holder, key in chance.sample(list(places(tree)), chance.choice([1, 1, 3])):
        holder[key] = json.loads(json.dumps(chance.choice(VALUES)))
    return glb(json.dumps(tree).encode(), (b"BIN\0", data))


def test_damaged_files(tmp_path):
    documents = [RandomDocument(seed, uniform=True) for seed in range(max(6, ROUNDS // 100))]
    for document in documents:
        document.save(tmp_path / "in.glb")
    refusals = 0
    for seed in range(ROUNDS):
        chance, source, output = random.Random(seed), tmp_path / "in.glb", tmp_path / "out.glb"
        chosen = chance.choice(documents)
        source.write_bytes(damaged(json.dumps(chosen.json), chosen.data, chance))
        rotation = Quaternion(chance.choice([(0.5, 0.5, 0.5, 0.5), (0.8, 0.6, 0, 0)]))
        bake, scale = chance.choice([(False, False), (True, False), (True, True)])
        try:
            with Drafts(output) as drafts:
                gltf.edit(source, Edit(rotation, move=(0, 1, 0), bake=bake, bake_scale=scale), drafts)
                drafts.publish()
        except ExactRotateError:
            refusals += 1
        else:
            gltf.read_gltf(output)
    assert 0.2 < refusals / ROUNDS < 0.9
