"""What a glTF file shows, worked out from the specification with SciPy."""

import base64
import functools
import json
import struct
from urllib.parse import unquote

import numpy as np
from scipy.spatial.transform import Rotation

DTYPES = {5120: "i1", 5121: "u1", 5122: "i2", 5123: "u2", 5125: "u4", 5126: "f4"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
DEFAULTS = {"translation": [0, 0, 0], "rotation": [0, 0, 0, 1], "scale": [1, 1, 1]}
BLENDER_TO_FILE = Rotation.from_euler("x", -90, degrees=True).as_matrix().round()


def composed(translation, rotation, scale):
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_quat(np.array(rotation, float)).as_matrix() * scale
    matrix[:3, 3] = translation
    return matrix


def motion(axis, degrees, pivot=(0, 0, 0), move=(0, 0, 0)):
    """Given in Blender's axes, and returned in those of the file."""
    rotation = Rotation.from_rotvec(np.array(axis) / np.linalg.norm(axis) * np.radians(degrees))
    matrix = np.eye(4)
    matrix[:3, :3] = BLENDER_TO_FILE @ rotation.as_matrix() @ BLENDER_TO_FILE.T
    matrix[:3, 3] = BLENDER_TO_FILE @ (np.add(pivot, move) - rotation.apply(np.array(pivot, float)))
    return matrix


class Viewer:
    def __init__(self, path):
        self.path, content, self.chunks = path, path.read_bytes(), []
        if content[:4] == b"glTF":
            start = 12
            while start < len(content):
                size, kind = struct.unpack_from("<I4s", content, start)
                self.chunks.append((kind, content[start + 8 : start + 8 + size]))
                start += 8 + size
            content = self.chunks[0][1]
        self.json = json.loads(content)
        self.nodes = self.json["nodes"]
        self.parents = {it: index for index, node in enumerate(self.nodes) for it in node.get("children", [])}
        for index, node in enumerate(self.nodes):
            if index in self.parents:
                levels = node.get("extensions", {}).get("MSFT_lod", {}).get("ids", [])
                self.parents |= dict.fromkeys(levels, self.parents[index])
        self.buffer, self.stored = functools.cache(self._buffer), functools.cache(self._stored)

    def resource(self, uri):
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2])
        return (self.path.parent / unquote(uri)).read_bytes()

    def _buffer(self, index):
        uri = self.json["buffers"][index].get("uri")
        return self.resource(uri) if uri else self.chunks[1][1]

    def view(self, index):
        view = self.json["bufferViews"][index]
        return self.buffer(view["buffer"])[view.get("byteOffset", 0) :][: view["byteLength"]]

    def images(self):
        images = self.json["images"]
        return [self.resource(it["uri"]) if "uri" in it else self.view(it["bufferView"]) for it in images]

    def _read(self, place, component, count, width):
        dtype = np.dtype(DTYPES[component])
        stride = self.json["bufferViews"][place["bufferView"]].get("byteStride", width * dtype.itemsize)
        data, offset = self.view(place["bufferView"]), place.get("byteOffset", 0)
        return np.ndarray((count, width), dtype, data, offset, (stride, dtype.itemsize)).copy()

    def _stored(self, index):
        accessor = self.json["accessors"][index]
        component, count, width = accessor["componentType"], accessor["count"], WIDTHS[accessor["type"]]
        values = np.zeros((count, width), DTYPES[component])
        if "bufferView" in accessor:
            values = self._read(accessor, component, count, width)
        if sparse := accessor.get("sparse"):
            changed = self._read(sparse["indices"], sparse["indices"]["componentType"], sparse["count"], 1)
            values[changed[:, 0]] = self._read(sparse["values"], component, sparse["count"], width)
        return values

    def values(self, index):
        stored = self.stored(index)
        if self.json["accessors"][index].get("normalized"):
            return np.maximum(stored / np.iinfo(stored.dtype).max, -1)
        return stored.astype(float)

    def attribute(self, node, name="POSITION"):
        return self.stored(self.json["meshes"][self.nodes[node]["mesh"]]["primitives"][0]["attributes"][name])

    def _sampled(self, sampler, time):
        """Rotations are blended linearly, which is as good as slerp for telling whether two files agree."""
        times, keys = self.values(sampler["input"])[:, 0], self.values(sampler["output"])
        if len(times) == 1:
            return keys[len(keys) // 2]
        key = int(np.clip(np.searchsorted(times, time) - 1, 0, len(times) - 2))
        length = times[key + 1] - times[key]
        t = np.clip((time - times[key]) / length, 0, 1)
        if sampler.get("interpolation") == "CUBICSPLINE":
            start, leaving, arriving, end = keys[3 * key + 1 : 3 * key + 5]
            slopes = (t**3 - 2 * t**2 + t) * leaving + (t**3 - t**2) * arriving
            return start + (3 * t**2 - 2 * t**3) * (end - start) + length * slopes
        t = 0 if sampler.get("interpolation") == "STEP" else t
        return keys[key] + t * (keys[key + 1] - keys[key])

    def local_matrices(self, clip=None, time=0.0):
        poses = [{name: node.get(name, value) for name, value in DEFAULTS.items()} for node in self.nodes]
        animation = {"channels": []} if clip is None else self.json["animations"][clip]
        for channel in animation["channels"]:
            node, path = channel["target"].get("node"), channel["target"]["path"]
            if path == "pointer":
                _, _, node, path = channel["target"]["extensions"]["KHR_animation_pointer"]["pointer"].split(
                    "/"
                )
            if path in DEFAULTS:
                poses[int(node)][path] = self._sampled(animation["samplers"][channel["sampler"]], time)
        return [
            np.reshape(node["matrix"], (4, 4)).T if "matrix" in node else composed(**pose)
            for node, pose in zip(self.nodes, poses, strict=True)
        ]

    def shown(self, clip=None, time=0.0):
        """By what it is, each group of points (w = 1) and of directions (w = 0) in the world."""
        local = self.local_matrices(clip, time)
        world = functools.cache(
            lambda it: world(self.parents[it]) @ local[it] if it in self.parents else local[it]
        )
        joints = {joint for skin in self.json.get("skins", []) for joint in skin["joints"]}
        found = {}
        for index, node in enumerate(self.nodes):
            if index in joints or "camera" in node or "KHR_lights_punctual" in node.get("extensions", {}):
                found[index, "axes"] = world(index).T
            elif "skin" not in node:
                found[index, "origin"] = world(index).T[3:]
            primitives = self.json["meshes"][node["mesh"]]["primitives"] if "mesh" in node else []
            for number, primitive in enumerate(primitives):
                matrices = self._placements(node, primitive["attributes"], world, index)
                for target, attributes in enumerate([primitive["attributes"], *primitive.get("targets", [])]):
                    for name in attributes.keys() & {"POSITION", "NORMAL", "TANGENT"}:
                        values = self.values(attributes[name])
                        w = np.full((len(values), 1), float(name == "POSITION" and not target))
                        vectors = np.hstack([values[:, :3], w])[:, :, None]
                        found[index, number, target, name] = (matrices @ vectors).reshape(-1, 4)
        return found

    def _placements(self, node, attributes, world, index):
        """A matrix for each instance and each vertex, or one for all."""
        if "skin" in node:
            skin = self.json["skins"][node["skin"]]
            matrices = np.array([world(joint) for joint in skin["joints"]])
            if "inverseBindMatrices" in skin:
                matrices = matrices @ self.values(skin["inverseBindMatrices"]).reshape(-1, 4, 4).swapaxes(
                    1, 2
                )
            weights = self.values(attributes["WEIGHTS_0"])
            weights /= weights.sum(axis=1, keepdims=True)
            return np.einsum("vj,vjab->vab", weights, matrices[self.stored(attributes["JOINTS_0"])])
        if instancing := node.get("extensions", {}).get("EXT_mesh_gpu_instancing"):
            given = {name.lower(): self.values(it) for name, it in instancing["attributes"].items()}
            rows = zip(*given.values(), strict=True)
            poses = [DEFAULTS | dict(zip(given, row, strict=True)) for row in rows]
            return np.array([world(index) @ composed(**pose) for pose in poses])[:, None]
        return world(index)


def with_unit_directions(vectors):
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors / np.where((vectors[:, 3:] == 0) & (lengths > 0), lengths, 1)


def assert_moved(source, output, moved, times=(0.4, 1.7), rescaled=False):
    """All that the source shows, at rest and in each clip, the output shows moved.

    With `rescaled`, the axes of joints and the normals may have other lengths.
    """
    before, after = Viewer(source), Viewer(output)
    clips = range(len(before.json.get("animations", [])))
    for moment in [(None, 0.0), *((clip, time) for clip in clips for time in times)]:
        old, new = before.shown(*moment), after.shown(*moment)
        assert old.keys() == new.keys()
        for key, points in old.items():
            if rescaled and key[-1] in ("axes", "NORMAL", "TANGENT"):
                points, new[key] = with_unit_directions(points), with_unit_directions(new[key])
            size = max(np.abs(points).max(), np.abs(moved).max())
            assert np.abs(points @ moved.T - new[key]).max() < 5e-6 * size, (source.name, moment, key)
    return before, after
