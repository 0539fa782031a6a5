"""ASCII FBX files made from plain descriptions, and an evaluator that shares nothing with the editor."""

import re
from collections import defaultdict

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

SECOND = 46_186_158_000
STEP, LINEAR, USER, AUTO, AUTO_CLAMPED = 0x2, 0x4, 0xC08, 0x2108, 0x6108
CORNERS = np.array([(10.0, 0, 0), (0, 20, 0), (0, 0, 30), (-5, -7, 3)])
Y_UP = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])
_ORDERS = ["xyz", "xzy", "yzx", "yxz", "zxy", "zyx"]
_SHORT = {"T": "Lcl Translation", "R": "Lcl Rotation", "S": "Lcl Scaling"}


def _array(name, numbers):
    numbers = np.ravel(numbers).tolist()
    return f"{name}: *{len(numbers)} {{\na: {','.join(map(repr, numbers))}\n}}\n"


def _properties(rows):
    text = ""
    for name, value in rows.items():
        kind = "enum" if isinstance(value, int) else "Vector3D" if np.ndim(value) else "Number"
        numbers = ",".join(map(repr, np.ravel(value).tolist()))
        text += f'P: "{_SHORT.get(name, name)}", "{kind}", "", "",{numbers}\n'
    return f"Properties70: {{\n{text}}}\n"


class SceneText:
    """Y is up, and the unit is the centimetre, unless the settings say otherwise."""

    def __init__(self, layers=1, template=None, **settings):
        axes = {
            "UpAxis": 1,
            "FrontAxis": 2,
            "CoordAxis": 0,
            "UpAxisSign": 1,
            "FrontAxisSign": 1,
            "CoordAxisSign": 1,
        }
        self.settings, self.template = axes | {"UnitScaleFactor": 1.0} | settings, template or {}
        self.objects, self.links = [], []
        take = self.add("AnimationStack", "Take")
        self.layers = [self.add("AnimationLayer", f"Layer{at}", to=take) for at in range(layers)]

    def add(self, kind, name, subtype="", body="", to=None, on=None):
        number = 100 + len(self.objects)
        self.objects.append(f'{kind}: {number}, "{kind}::{name}", "{subtype}" {{\n{body}}}\n')
        if to is not None:
            self.link(number, to, on)
        return number

    def link(self, source, target, on=None):
        self.links.append(f'C: "OP",{source},{target}, "{on}"\n' if on else f'C: "OO",{source},{target}\n')

    def node(self, name, parent=0, kind="Mesh", mesh=None, attribute=None, **rows):
        node = self.add("Model", name, kind, _properties(rows), to=parent)
        if kind == "Mesh":
            self.link(mesh or self.mesh(), node)
        else:
            self.add("NodeAttribute", name, kind, _properties(attribute or {}), to=node)
        return node

    def mesh(self):
        faces = _array("PolygonVertexIndex", [0, 1, ~2, 0, 2, ~3])
        mapping = 'MappingInformationType: "ByVertice"\nReferenceInformationType: "Direct"\n'
        normals = _array("Normals", CORNERS / np.linalg.norm(CORNERS, axis=1)[:, None])
        layer = f"LayerElementNormal: 0 {{\n{mapping}{normals}}}\n"
        return self.add("Geometry", "", "Mesh", _array("Vertices", CORNERS) + faces + layer)

    def skin(self, mesh, bone, method="Linear"):
        skin = self.add("Deformer", "", "Skin", f'SkinningType: "{method}"\n', to=mesh)
        bind = np.eye(4)
        bind[:3] = np.c_[Rotation.from_rotvec((0.3, 0.2, 0.1)).as_matrix(), (1, 2, 3)]
        weights = _array("Indexes", range(4)) + _array("Weights", np.ones(4))
        matrices = _array("Transform", bind.T) + _array("TransformLink", np.linalg.inv(bind).T)
        self.link(bone, self.add("Deformer", "", "Cluster", weights + matrices, to=skin))

    def keys(self, node, channel, layer=0, default=(0.0, 0.0, 0.0), **curves):
        """A curve is (seconds, values, flags), and may end with a pair of slopes for each key."""
        rows = _properties({f"d|{axis}": float(value) for axis, value in zip("XYZ", default, strict=True)})
        curve_node = self.add("AnimationCurveNode", channel, body=rows, to=self.layers[layer])
        self.link(curve_node, node, _SHORT.get(channel, channel))
        for axis, (times, values, flags, *slopes) in curves.items():
            attributes = np.zeros((len(times), 4), np.float32)
            attributes[:, :2] = slopes[0] if slopes else 0
            attributes.view(np.int32)[:, 2] = 218434821
            body = _array("KeyTime", (np.array(times) * SECOND).astype(np.int64))
            body += _array("KeyValueFloat", values) + _array("KeyAttrFlags", [flags] * len(times))
            body += _array("KeyAttrDataFloat", attributes.view(np.int32))
            body += _array("KeyAttrRefCount", [1] * len(times))
            self.add("AnimationCurve", "", body=body, to=curve_node, on=f"d|{axis.upper()}")

    def text(self):
        template = f'PropertyTemplate: "FbxNode" {{\n{_properties(self.template)}}}\n'
        return (
            "; FBX 7.5.0 project file\nFBXHeaderExtension: {\nFBXVersion: 7500\n}\n"
            f"GlobalSettings: {{\n{_properties(self.settings)}}}\n"
            f'Definitions: {{\nObjectType: "Model" {{\n{template}}}\n}}\n'
            f"Objects: {{\n{''.join(self.objects)}}}\nConnections: {{\n{''.join(self.links)}}}\n"
        )


def random_scene(seed):
    """A tree with pivots, rotation orders, kinds of inheritance, instances, a skin, keys and layers."""
    random = np.random.default_rng(seed)
    scene, nodes, meshes = SceneText(layers=random.choice([1, 1, 1, 2])), [], []

    def vector(size):
        return random.uniform(-size, size, 3).round(2)

    def angles():
        return vector(170) if random.random() < 0.6 else 90.0 * random.integers(-2, 3, 3)

    def curve(size, flags):
        times = np.sort(random.choice(9, 4, replace=False)) / 4
        slopes = [random.uniform(-size, size, (4, 2))] if flags == USER else []
        return times, random.uniform(-size, size, 4).round(2), flags, *slopes

    for index in range(random.integers(1, 6)):
        rows = {"T": vector(50), "R": angles(), "RotationActive": 1, "RotationOrder": int(random.integers(6))}
        rows["InheritType"] = int(random.choice([0, 1, 1, 1, 2]))
        rows["S"] = np.ones(3) * random.choice([1, 1, 2.5]) if random.random() < 0.8 else 1 + vector(0.5)
        for name in (
            "RotationPivot",
            "RotationOffset",
            "ScalingPivot",
            "ScalingOffset",
            "GeometricTranslation",
        ):
            rows |= {name: vector(9)} if random.random() < 0.2 else {}
        for name in ("PreRotation", "PostRotation", "GeometricRotation"):
            rows |= {name: angles()} if random.random() < 0.25 else {}
        kind = random.choice(["Mesh", "Mesh", "Mesh", "Null", "LimbNode", "Camera"])
        if kind == "Mesh":
            meshes.append(meshes[-1] if meshes and random.random() < 0.3 else scene.mesh())
        nodes.append(scene.node(f"N{index}", random.choice([0, *nodes]), kind, meshes and meshes[-1], **rows))
        if kind == "LimbNode":
            skinned = scene.mesh()
            scene.node(f"Skinned{index}", mesh=skinned, R=angles(), InheritType=1)
            scene.skin(skinned, nodes[-1])
        for layer in range(len(scene.layers)):
            for channel in "TR":
                if random.random() < 0.35:
                    axes = random.choice(list("xyz"), random.integers(1, 4), replace=False)
                    curves = {it: curve(60, random.choice([LINEAR, USER, AUTO, AUTO_CLAMPED])) for it in axes}
                    scene.keys(nodes[-1], channel, layer, vector(20), **curves)
        if random.random() < 0.2:
            factors = np.array([1, 1.5, 0.5]) if random.random() < 0.7 else 1 + vector(0.5) * np.eye(3)
            values = rows["S"][:, None] * factors
            scene.keys(nodes[-1], "S", **{it: ((0, 1, 2), values[at], LINEAR) for at, it in enumerate("xyz")})
    return scene


def _rows(text):
    found = re.findall(r'P: "([^"]*)", "[^"]*", "[^"]*", "[^"]*",([-\d.e+,]+)', text)
    return {name: np.array(values.split(","), float) for name, values in found}


def _numbers(text, name, kind=float):
    return np.array(re.search(rf"\b{name}: \*\d+ {{\s*a:([^}}]*)", text)[1].split(","), kind)


def _move(vector):
    return np.block([[np.eye(3), np.c_[vector]], [np.zeros(3), 1]])


def _turn(degrees, order="xyz"):
    matrix = np.eye(4)
    angles = [degrees["xyz".index(it)] for it in order]
    matrix[:3, :3] = Rotation.from_euler(order, angles, degrees=True).as_matrix()
    return matrix


def _scale(vector):
    return np.diag([*vector, 1])


def _curve_value(text, time):
    times, values = _numbers(text, "KeyTime") / SECOND, _numbers(text, "KeyValueFloat")
    repeats = _numbers(text, "KeyAttrRefCount", int)
    flags = np.repeat(_numbers(text, "KeyAttrFlags", int), repeats)
    slopes = np.repeat(
        _numbers(text, "KeyAttrDataFloat", np.int32).view(np.float32).reshape(-1, 4), repeats, 0
    )
    at = np.searchsorted(times, time) - 1
    if not times[0] < time < times[-1] or flags[at] & LINEAR:
        return np.interp(time, times, values)
    if flags[at] & STEP:
        return values[at]

    def automatic(key):
        before, after = max(key - 1, 0), min(key + 1, len(times) - 1)
        slope = (values[after] - values[before]) / (times[after] - times[before])
        if flags[key] != AUTO_CLAMPED:
            return slope
        chords = np.diff(values[before : after + 1]) / np.diff(times[before : after + 1])
        return (
            np.sign(slope) * min(abs(slope), *(3 * abs(chords)))
            if chords.prod() > 0 and len(chords) > 1
            else 0
        )

    ends = slopes[at, :2] if flags[at] & 0x400 else (automatic(at), automatic(at + 1))
    return float(CubicHermiteSpline(times[at : at + 2], values[at : at + 2], ends)(time))


class Evaluated:
    """What such a file shows, in Blender's axes and in metres. Layers add up."""

    def __init__(self, text):
        head, objects, connections = re.split(r"^(?:Objects|Connections): {", text, flags=re.MULTILINE)
        self.defaults = _rows(head)
        parts = re.split(r'(\w+): (\d+), "\w+::([^"]*)", "(\w*)"', objects)[1:]
        self.kinds, self.names, self.subtypes, self.bodies = (
            dict(zip(parts[1::5], parts[at::5], strict=True)) for at in (0, 2, 3, 4)
        )
        self.models = {self.names[it]: it for it, kind in self.kinds.items() if kind == "Model"}
        self.inputs, self.parents = defaultdict(list), {}
        for source, target, on in re.findall(r'C: "O[OP]",(\d+),(\d+)(?:, "([^"]*)")?', connections):
            self.inputs[target, on or self.kinds[source]].append(source)
            if self.kinds[source] == self.kinds.get(target) == "Model":
                self.parents[source] = target
        right, up, front = (
            np.eye(3)[int(self.defaults[f"{it}Axis"][0])] * self.defaults[f"{it}AxisSign"]
            for it in ("Coord", "Up", "Front")
        )
        self.to_blender = np.eye(4)
        self.to_blender[:3, :3] = np.array([right, -front, up]) * self.defaults["UnitScaleFactor"] / 100

    def value(self, model, name, time=None):
        name = _SHORT.get(name, name)
        rest = (self.defaults | _rows(self.bodies[model])).get(
            name, np.full(3, float(name.endswith("Scaling")))
        )
        layers = []
        for curve_node in self.inputs[model, name] if time is not None else ():
            defaults = _rows(self.bodies[curve_node])
            curves = {axis: [self.bodies[it] for it in self.inputs[curve_node, axis]] for axis in defaults}
            layers.append(
                [_curve_value(*curves[it], time) if curves[it] else defaults[it][0] for it in defaults]
            )
        return np.sum(layers, axis=0) if layers else rest

    def rotation(self, model, time=None):
        if not self.value(model, "RotationActive")[0] or self.value(model, "RotationSpaceForLimitOnly")[0]:
            return _turn(self.value(model, "R", time))
        own = _turn(self.value(model, "R", time), _ORDERS[int(self.value(model, "RotationOrder")[0])])
        return _turn(self.value(model, "PreRotation")) @ own @ _turn(self.value(model, "PostRotation")).T

    def _placement(self, model, time):
        """Its matrix in the world without the scale, its scale, and the part of that which it inherited."""
        pivot, scale_pivot = self.value(model, "RotationPivot"), self.value(model, "ScalingPivot")
        rotation, scale = self.rotation(model, time), self.value(model, "S", time)
        inner = self.value(model, "ScalingOffset") + scale_pivot * (1 - scale) - pivot
        location = self.value(model, "T", time) + self.value(model, "RotationOffset") + pivot
        location = location + rotation[:3, :3] @ inner
        if model not in self.parents:
            return self.to_blender @ _move(location) @ rotation, scale, np.ones(3)
        above, parent_scale, inherited = self._placement(self.parents[model], time)
        inheritance = self.value(model, "InheritType")[0]
        if inheritance == 1:
            return above @ _scale(parent_scale) @ _move(location) @ rotation, scale, np.ones(3)
        inherited = parent_scale if inheritance == 0 else inherited
        return above @ _move(parent_scale * location) @ rotation, scale * inherited, inherited

    def world(self, model, time=None):
        unscaled, scale, _ = self._placement(model, time)
        return unscaled @ _scale(scale)

    def geometry(self, model, time=None):
        """Its points and its unit normals."""
        (mesh,) = self.inputs[model, "Geometry"]
        matrix = self.world(model, time)
        for skin in self.inputs[mesh, "Deformer"]:
            (cluster,) = self.inputs[skin, "Deformer"]
            to_bone = _numbers(self.bodies[cluster], "Transform").reshape(4, 4).T
            matrix = self.world(*self.inputs[cluster, "Model"], time) @ to_bone
        move, turn, scale = (
            self.value(model, f"Geometric{it}") for it in ("Translation", "Rotation", "Scaling")
        )
        matrix = matrix @ _move(move) @ _turn(turn) @ _scale(scale)
        points, normals = (_numbers(self.bodies[mesh], it).reshape(-1, 3) for it in ("Vertices", "Normals"))
        normals = normals @ np.linalg.inv(matrix[:3, :3])
        return points @ matrix[:3, :3].T + matrix[:3, 3], normals / np.linalg.norm(normals, axis=1)[:, None]

    def look(self, name, time=None):
        """The points and the directions that an edit must carry along."""
        model = self.models[name]
        world = self.world(model, time)
        points, directions = [world[:3, 3], (world @ [*self.value(model, "RotationPivot"), 1])[:3]], []
        if self.subtypes[model] == "Mesh":
            corners, directions = self.geometry(model, time)
            points += list(corners)
        elif self.subtypes[model] != "Null":
            directions = (world[:3, :3] / np.linalg.norm(world[:3, :3], axis=0)).T
        return np.array(points), np.reshape(directions, (-1, 3))


def assert_moved(before, after, rotation, move=(0, 0, 0), times=(None, -1, 0.3, 0.9, 1.6)):
    for name in before.models:
        for time in times:
            (old_points, old_directions), (points, directions) = (
                before.look(name, time),
                after.look(name, time),
            )
            np.testing.assert_allclose(points, rotation.apply(old_points) + move, atol=1e-5, err_msg=name)
            np.testing.assert_allclose(
                directions, old_directions @ rotation.as_matrix().T, atol=1e-6, err_msg=name
            )
