"""Whatever reads an object's axes, new axes leave the render as it was, or the object is skipped."""

from math import pi

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Quaternion
from renders import Sheet, changed_share, differing, geometry_nodes, node, paint, render, shader_tree
from stage import add, codes, constrain, key, reasons, seen

from exact_rotate import api

QUARTER, ASLANT = (pi / 2, 0, -pi / 2), (0.3, -0.8, 1.9)


def part(name="Part", **properties):
    """A lopsided box with a UV map, off its origin."""
    data = bpy.data.meshes.new(name)
    corners = np.array([(x, y, z) for x in (0.1, 0.9) for y in (-0.5, 0.7) for z in (-0.6, 0.9)])
    corners[7] += 0.2
    faces = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
    data.from_pydata(corners.tolist(), [], faces)
    data.uv_layers.new()
    return add(name, data, **properties)


def modified(kind, **settings):
    obj = part(kind)
    modifier = obj.modifiers.new("M", kind)
    for name, value in settings.items():
        setattr(modifier, name, value)
    return [obj, *(it for it in settings.values() if isinstance(it, bpy.types.Object))]


def painted(kind, output=0, *inputs, **settings):
    obj = part(kind)
    paint(obj, lambda tree: node(tree, kind, *inputs, **settings).outputs[output])
    return [obj]


def bake(objects):
    return api.bake_transform(objects, scale=True)


def rotate_origins(objects):
    return api.apply(objects, "x 90, z 90", affect="ORIGIN", space="LOCAL", pivot="INDIVIDUAL_ORIGINS")


def rotate_data(objects):
    """The objects then rotate back, so that all should look as before."""
    report = api.apply(objects, "z 90", affect="DATA", space="LOCAL", pivot="INDIVIDUAL_ORIGINS")
    for name in report.turned:
        bpy.data.objects[name].matrix_basis @= Matrix.Rotation(-pi / 2, 4, "Z")
    return report


def held_back(groups, operation=bake, rotation=QUARTER, scale=1.5):
    """The names of the groups with a skip or a warning. The render of every group must stay."""
    objects = [obj for group in groups.values() for obj in group]
    for obj in objects:
        obj.rotation_euler, obj.scale = rotation, (scale,) * 3
    sheet = Sheet(groups)
    before = sheet.cells()
    report = operation(objects)
    assert differing(before, sheet.cells()) == set()
    assert {code for _, code in codes(report.skipped + report.warnings)} <= {"has-dependants", "scale-kept"}
    named = {remark.name for remark in report.skipped + report.warnings}
    return {name for name, group in groups.items() if any(obj.name in named for obj in group)}


def every_modifier():
    groups = {}
    for kind in bpy.types.Modifier.bl_rna.properties["type"].enum_items.keys():  # noqa: SIM118
        if not kind.startswith(("GREASE_PENCIL", "LINEART", "VOLUME_DISPLACE", "MESH_TO_VOLUME")):
            obj = part(kind)
            if obj.modifiers.new("M", kind):
                groups[kind] = [obj]
    # At its usual size an ocean would cover the other cells, and a flat screw has faces that coincide.
    ocean, screw = (groups[kind][0].modifiers[0] for kind in ("OCEAN", "SCREW"))
    ocean.size, ocean.resolution, ocean.viewport_resolution, screw.screw_offset = 0.04, 2, 2, 0.7
    return groups


UNKNOWN = {"DYNAMIC_PAINT", "EXPLODE", "MESH_CACHE", "MESH_SEQUENCE_CACHE", "OCEAN", "PARTICLE_INSTANCE"}


@pytest.mark.parametrize("operation", [bake, rotate_origins, rotate_data])
def test_every_modifier_through_a_quarter_turn(operation):
    assert held_back(every_modifier(), operation) <= UNKNOWN | {"CAST", "REMESH", "SKIN", "WAVE"}


def test_every_modifier_through_any_rotation():
    held = held_back(every_modifier(), rotation=ASLANT)
    assert held >= {"ARRAY", "MIRROR", "SCREW"}
    assert held.isdisjoint(
        {"BEVEL", "CLOTH", "DISPLACE", "SOLIDIFY", "SUBSURF", "WEIGHTED_NORMAL", "WIREFRAME"}
    )


def adjustable():
    both = (True, False, True)
    return {
        "wide bevel": modified("BEVEL", width=0.3),
        "percent": modified("BEVEL", offset_type="PERCENT", width_pct=30),
        "thick": modified("SOLIDIFY", thickness=0.5, offset=1),
        "render only": modified("ARRAY", show_viewport=False),
        "constant": modified("ARRAY", use_constant_offset=True, constant_offset_displace=(-0.9, 0.3, 0.5)),
        "fit length": modified("ARRAY", fit_type="FIT_LENGTH", fit_length=1.2),
        "bisect": modified(
            "MIRROR", use_axis=both, use_bisect_axis=both, use_bisect_flip_axis=(False, False, True)
        ),
        "mirror object": modified("MIRROR", mirror_object=add("Plane", location=(0.2, 0.1, 0))),
        "screw": modified("SCREW", axis="Y", angle=2, screw_offset=0.6),
        "along y": modified("DISPLACE", direction="Y", strength=1.5),
        "global": modified("DISPLACE", direction="Z", space="GLOBAL", strength=0.7),
        "twist": modified("SIMPLE_DEFORM", deform_axis="Y", angle=2),
        "taper": modified("SIMPLE_DEFORM", deform_method="TAPER", deform_axis="Y", factor=1),
        "smooth": modified("SMOOTH", use_y=False, factor=1),
        "wire": modified("WIREFRAME", thickness=0.4),
        "wrapped": modified("SHRINKWRAP", target=part("Target", location=(1, 0.3, 0.2)), offset=0.4),
        "off": modified("OCEAN", show_viewport=False, show_render=False),
    }


@pytest.mark.parametrize("rotation", [QUARTER, (pi, 0, pi / 2)])
def test_lengths_and_axes_are_adjusted(rotation):
    assert held_back(adjustable(), rotation=rotation) == set()


def every_shader_node():
    groups, tree = {}, shader_tree(bpy.data.materials.new("Probe"))
    for kind in (name for name in dir(bpy.types) if name.startswith("ShaderNode")):
        try:
            outputs = [it.identifier for it in tree.nodes.new(kind).outputs if it.enabled]
        except RuntimeError:
            continue  # It is a base class.
        is_input = not any(socket.enabled for socket in tree.nodes[-1].inputs)
        for output in outputs if is_input else outputs[:1]:
            groups[f"{kind[10:]} {output}".replace("Factor", "Fac")] = painted(kind, outputs.index(output))
    return groups


def test_every_shader_node():
    held = {name.split()[0] if name.startswith("Tex") else name for name in held_back(every_shader_node())}
    textures = {"TexBrick", "TexChecker", "TexCoord", "TexGabor", "TexGradient", "TexMagic", "TexNoise"}
    textures |= {"TexSky", "TexVoronoi", "TexWave"}
    others = {"Displacement Displacement", "VectorDisplacement Displacement", "Tangent Tangent"}
    others |= {"NewGeometry Tangent", "HairInfo Length", "TexPointDensity", "VectorTransform Vector"}
    assert {"TexChecker", "TexCoord"} <= held <= textures | others


def in_a_group(tree, plugged):
    group = bpy.data.node_groups.new("Group", "ShaderNodeTree")
    group.interface.new_socket("Vector", in_out="INPUT", socket_type="NodeSocketVector").hide_value = True
    for name in ("Mapped", "Generated"):
        group.interface.new_socket(name, in_out="OUTPUT", socket_type="NodeSocketColor")
    mapped = node(group, "ShaderNodeTexChecker", ("Vector", node(group, "NodeGroupInput").outputs[0]))
    node(group, "NodeGroupOutput", (0, mapped.outputs[0]), (1, node(group, "ShaderNodeTexNoise").outputs[0]))
    inputs = [(0, node(tree, "ShaderNodeTexCoord").outputs["UV"])] * plugged
    return node(tree, "ShaderNodeGroup", *inputs, node_tree=group).outputs[0]


def built(build):
    obj = part()
    paint(obj, build)
    return [obj]


def displaced(shared):
    obj = part()
    material = paint(obj, lambda tree: node(tree, "ShaderNodeBsdfDiffuse").outputs[0])
    tree, material.displacement_method = material.node_tree, "DISPLACEMENT"
    depth = node(tree, "ShaderNodeDisplacement", ("Height", 1), ("Scale", 1))
    tree.links.new(depth.outputs[0], tree.nodes["Material Output"].inputs["Displacement"])
    if shared:
        bpy.data.meshes.new("Other").materials.append(material)
    return [obj]


def test_only_the_nodes_that_read_axes_and_show_are_in_the_way():
    unused = painted("ShaderNodeRGB")
    paint(unused[0], lambda tree: node(tree, "ShaderNodeTexNoise").outputs[0])
    blocked = {
        "nothing in the group": built(lambda tree: in_a_group(tree, plugged=False)),
        "normal map": painted("ShaderNodeNormalMap", space="OBJECT"),
        "anisotropic": painted("ShaderNodeBsdfPrincipled", 0, ("Anisotropic", 1), ("Metallic", 1)),
        "box": painted("ShaderNodeTexImage", projection="BOX"),
        "to object": painted("ShaderNodeVectorTransform", 0, (0, (1, 0, 0))),
        "property": painted("ShaderNodeAttribute", attribute_type="OBJECT", attribute_name="scale"),
        "shared displacement": displaced(shared=True),
    }
    free = {
        "UVs in the group": built(lambda tree: in_a_group(tree, plugged=True)),
        "muted": built(lambda tree: node(tree, "ShaderNodeTexNoise", mute=True).outputs[0]),
        "on no face": unused,
        "one dimension": painted("ShaderNodeTexNoise", noise_dimensions="1D"),
        "own displacement": displaced(shared=False),
    }
    assert held_back(blocked | free) == set(blocked)


def test_smooth_shading_is_in_the_way_only_if_a_stretch_would_change_it():
    bpy.ops.mesh.primitive_uv_sphere_add()
    objects = [bpy.context.object, part("Coarse")]
    for obj in objects:
        obj.data.shade_smooth()
        obj.rotation_euler, obj.scale = ASLANT, (1, 2, 1.3)
    assert ["smooth shading" in it.reason for it in bake(objects).skipped] == [True]
    assert not any(objects[0].rotation_euler)


def test_weighted_normals_count_when_the_faces_come_in_another_order():
    bpy.ops.mesh.primitive_cube_add()
    block = bpy.context.object
    bpy.ops.mesh.primitive_cylinder_add(radius=0.4, depth=4, location=(0.3, 0.2, 0))
    cutter = bpy.context.object
    cutter.parent, cutter.hide_render = block, True
    block.data.shade_smooth()
    block.modifiers.new("Mirror", "MIRROR").use_bisect_axis[0] = True
    block.modifiers.new("Hole", "BOOLEAN").object = cutter
    block.modifiers.new("Bevel", "BEVEL").segments = 2
    for kind in ("WEIGHTED_NORMAL", "TRIANGULATE"):
        block.modifiers.new(kind, kind)
    paint(block, lambda tree: node(tree, "ShaderNodeNewGeometry").outputs["Normal"])
    block.rotation_euler, block.scale = QUARTER, (2.54,) * 3
    before = render(10, 48)
    bake([block, cutter])
    assert changed_share(before, render(10, 48)) < 0.06


def test_generated_coordinates_survive_a_scale():
    groups = {"automatic": painted("ShaderNodeTexChecker"), "by hand": painted("ShaderNodeTexChecker")}
    data = groups["by hand"][0].data
    data.use_auto_texspace, data.texspace_location, data.texspace_size = False, (0.3, 0.1, 0.2), (1, 2, 1.5)
    groups["curve"] = curve(bevel_depth=0.5)
    paint(groups["curve"][0], lambda tree: node(tree, "ShaderNodeTexChecker", ("Scale", 3)).outputs[0])
    assert held_back(groups, rotation=(0, 0, 0), scale=2) == set()


def curve(cyclic=False, **settings):
    (bpy.ops.curve.primitive_bezier_circle_add if cyclic else bpy.ops.curve.primitive_bezier_curve_add)()
    obj = bpy.context.object
    line = obj.data.splines.new("POLY").points
    line.add(2)
    line.foreach_set("co", [0, 0, 1, 1, 0.5, 1, 1, 1, 1, 1, 0, 1])
    for name, value in settings.items():
        setattr(obj.data, name, value)
    return [obj]


def test_a_row_along_a_path_survives_a_scale():
    row = modified("ARRAY") + curve()
    row[0].modifiers.new("Along", "CURVE").object = row[1]
    assert held_back({"row": row}, rotation=(0, 0, 0)) == set()


def furry(**settings):
    (obj,) = modified("PARTICLE_SYSTEM")
    hair = obj.particle_systems[0].settings
    values = {"type": "HAIR", "count": 40, "hair_length": 1, "root_radius": 20, "tip_radius": 20}
    for name, value in (values | settings).items():
        setattr(hair, name, value)
    return [obj]


def with_nodes(build):
    obj = part()
    geometry_nodes(obj, build)
    return [obj]


def stored_position(tree, mesh):
    position = node(tree, "GeometryNodeInputPosition").outputs[0]
    inputs = (0, mesh), ("Name", "tint"), ("Value", position)
    return node(tree, "GeometryNodeStoreNamedAttribute", *inputs, data_type="FLOAT_VECTOR")


def test_curves_hair_and_geometry_nodes():
    tinted, shaped = with_nodes(stored_position), curve(extrude=0.4)
    paint(tinted[0], lambda tree: node(tree, "ShaderNodeAttribute", attribute_name="tint").outputs[0])
    shaped[0].shape_key_add()
    shaped[0].shape_key_add().value = 1
    bpy.ops.curve.primitive_nurbs_curve_add(radius=0.3)
    profile = bpy.context.object
    bpy.ops.object.metaball_add(type="CAPSULE", radius=1)
    groups = {
        "metaball": [bpy.context.object],
        "pipe": curve(bevel_depth=0.2),
        "ring": curve(cyclic=True, extrude=0.4),
        "shape keys": shaped,
        "profile": curve(bevel_mode="OBJECT", bevel_object=profile),
        "hair": furry(),
        "children": furry(child_type="SIMPLE", rendered_child_count=3),
        "between": furry(child_type="INTERPOLATED", rendered_child_count=3),
        "random": furry(use_advanced_hair=True, factor_random=0.3),
        "rough": furry(child_type="SIMPLE", rendered_child_count=3, roughness_1=0.5),
        "subdivided": with_nodes(lambda tree, mesh: node(tree, "GeometryNodeSubdivisionSurface", (0, mesh))),
        "points": with_nodes(
            lambda tree, mesh: node(tree, "GeometryNodeMeshToPoints", (0, mesh), ("Radius", 0.3))
        ),
        "tinted": tinted,
    }
    source = painted("ShaderNodeTexCoord", "Object")[0]
    source.hide_render = True
    groups["joined"] = with_nodes(
        lambda tree, _: node(
            tree,
            "GeometryNodeRealizeInstances",
            (
                0,
                node(tree, "GeometryNodeObjectInfo", (0, source), transform_space="RELATIVE").outputs[
                    "Geometry"
                ],
            ),
        )
    )
    blocked = {"joined", "between", "random", "rough", "tinted"}
    assert held_back(groups, rotation=ASLANT) == blocked | {"hair", "children", "points"}
    baked = {name for name, (obj,) in groups.items() if not any(obj.rotation_euler)}
    assert baked == set(groups) - blocked


def metaball(kind):
    data = bpy.data.metaballs.new(kind)
    data.resolution = data.render_resolution = 0.05
    element = data.elements.new(type=kind)
    element.radius, element.co, element.rotation = 0.9, (0.1, 0.2, 0), (0.8, 0.36, 0, 0.48)
    element.size_x, element.size_y, element.size_z = 1, 0.5, 0.3
    return [add(kind, data)]


@pytest.mark.parametrize("scale", [1.5, -1.5])
def test_every_kind_of_metaball(scale):
    kinds = ("BALL", "CAPSULE", "PLANE", "ELLIPSOID", "CUBE")
    assert held_back({kind: metaball(kind) for kind in kinds}, scale=scale) == set()


def test_a_metaball_that_would_pass_blenders_limit_keeps_its_size():
    [obj] = metaball("CAPSULE")
    obj.scale = (30, 30, 30)
    report = bake([obj])
    assert "too large" in reasons(report.skipped + report.warnings)["CAPSULE"]
    assert (obj.scale.x, obj.data.elements[0].size_x) == (30, 1)


def test_nodes_that_change_only_faces_or_materials():
    def above(tree):
        position = node(tree, "GeometryNodeInputPosition").outputs[0]
        return "Selection", node(tree, "ShaderNodeSeparateXYZ", (0, position)).outputs[2]

    def deleted(tree, mesh):
        return node(
            tree, "GeometryNodeDeleteGeometry", (0, mesh), above(tree), domain="FACE", mode="ONLY_FACE"
        )

    def repainted(selection):
        return lambda tree, mesh: node(
            tree, "GeometryNodeSetMaterial", (0, mesh), ("Material", red), *selection(tree)
        )

    red = bpy.data.materials.new("Red")
    shader_tree(red).nodes["Principled BSDF"].inputs[0].default_value = (1, 0, 0, 1)
    groups = {
        "deleted": with_nodes(deleted),
        "flipped": with_nodes(lambda tree, mesh: node(tree, "GeometryNodeFlipFaces", (0, mesh), above(tree))),
        "on instances": with_nodes(
            lambda tree, mesh: stored_position(
                tree, node(tree, "GeometryNodeGeometryToInstance", (0, mesh)).outputs[0]
            )
        ),
        "partly red": with_nodes(repainted(lambda tree: [above(tree)])),
        "all red": with_nodes(repainted(lambda _: [])),
    }
    assert held_back(groups) == set(groups) - {"all red"}


def test_faces_that_lie_back_to_back_survive_a_mirror():
    bpy.ops.mesh.primitive_cube_add(size=0.5)
    bpy.context.object.modifiers.new("Row", "ARRAY")
    assert held_back({"row": [bpy.context.object]}, scale=-1.5) == set()


@pytest.mark.parametrize(("thickness", "scale"), [(0, 1), (0.1, 2)])
def test_a_material_s_thickness_keeps_the_scale(thickness, scale):
    [obj] = painted("ShaderNodeValue")
    tree, obj.scale = obj.active_material.node_tree, (2, 2, 2)
    value = tree.nodes["Value"].outputs[0]
    value.default_value = thickness
    tree.links.new(value, tree.nodes["Material Output"].inputs["Thickness"])
    bake([obj])
    assert obj.scale.x == scale


@pytest.mark.parametrize("kind", ["VERTS", "FACES"])
def test_an_object_that_is_shown_on_a_parent_s_vertices_or_faces(kind):
    instancer = part("Instancer", instance_type=kind, use_instance_vertices_rotation=True)
    leaf = part("Leaf", parent=add("Between", parent=instancer), rotation_euler=ASLANT)
    before = render(8, 48)
    assert "'Instancer' depends on its transform" in reasons(bake([leaf]).skipped)["Leaf"]
    assert changed_share(before, render(8, 48)) == 0


def test_what_reads_another_object_s_axes():
    def by_an_empty(tree):
        return node(tree, "ShaderNodeTexCoord", object=empty).outputs["Object"]

    empty, projector, source = add("Coordinates"), add("Projector"), part("Source")
    projected = modified("UV_PROJECT")
    projected[0].modifiers[0].projectors[0].object = projector
    paint(projected[0], lambda tree: node(tree, "ShaderNodeTexCoord").outputs["UV"])
    groups = {
        "coordinates": [*built(by_an_empty), empty],
        "projector": [*projected, projector],
        "particles": [*furry(render_type="OBJECT", instance_object=source, particle_size=0.4), source],
    }
    assert held_back(groups, lambda _: bake([empty, projector, source])) == set(groups)


@pytest.mark.parametrize("owner", ["world", "light"])
def test_a_world_or_a_light_that_follows_an_empty(owner, scene):
    empty, scene.world = add("Sky", rotation_euler=ASLANT), bpy.data.worlds.new("World")
    tree = shader_tree(
        scene.world if owner == "world" else add("Lamp", bpy.data.lights.new("Lamp", "SPOT")).data
    )
    glow = tree.nodes["Background" if owner == "world" else "Emission"]
    tree.links.new(node(tree, "ShaderNodeTexCoord", object=empty).outputs["Object"], glow.inputs[0])
    assert f"of the {owner}" in reasons(rotate_origins([empty]).skipped)["Sky"]


def test_keyed_lengths_are_scaled_and_driven_ones_keep_the_scale():
    (keyed,), (driven,), (turned,) = modified("BEVEL"), modified("SOLIDIFY"), modified("ARRAY")
    key(keyed.modifiers[0], "width", {1: 0, 20: 0.3})
    driven.modifiers[0].driver_add("thickness").driver.expression = "frame / 50"
    key(turned.modifiers[0], "relative_offset_displace", {1: 1, 20: 2}, index=0)
    objects = [keyed, driven, turned]
    for obj in objects:
        obj.rotation_euler, obj.scale = QUARTER, (2, 2, 2)
    before = seen(objects, [7, 20])
    report = bake(objects)
    np.testing.assert_allclose(seen(objects, [7, 20]), before, atol=1e-5)
    assert codes(report.skipped + report.warnings) == [
        ("ARRAY", "has-dependants"),
        ("SOLIDIFY", "scale-kept"),
    ]


@pytest.mark.parametrize("operation", [bake, rotate_origins])
@pytest.mark.parametrize("how", ["keys", "strip", "driver", "other scene"])
def test_a_follower_that_is_easy_to_miss(how, operation, scene):
    hand, prop = part("Hand", rotation_euler=QUARTER), part("Prop")
    grip = constrain(prop, "COPY_ROTATION", target=hand)
    if how == "other scene":
        bpy.data.scenes.new("Other").collection.objects.link(prop)
        scene.collection.objects.unlink(prop)
    elif how == "driver":
        grip.driver_add("influence").driver.expression = "frame == 41"
    else:
        key(grip, "influence", {1: 0, 40: 0, 41: 1, 42: 0, 250: 0})
    if how == "strip":
        data = prop.animation_data
        data.nla_tracks.new().strips.new("Strip", 30, data.action).scale, data.action = 2, None
    scene.frame_set(1)
    assert codes(operation([hand]).skipped) == [("Hand", "has-dependants")]


def test_data_only_leaves_a_cutter_where_it_is_and_says_so():
    block, _ = modified("BOOLEAN", object=part("Cutter", location=(0.3, 0.4, 0.5)))
    assert "follows 'Cutter'" in reasons(rotate_data([block]).warnings)["BOOLEAN"]


@pytest.mark.skipif(bpy.app.version < (4, 3), reason="Grease Pencil has other modifiers in Blender 4.2")
def test_grease_pencil_s_hook_is_adjusted_and_its_mirror_is_in_the_way():
    groups = {}
    for kind in ("HOOK", "MIRROR"):
        bpy.ops.object.grease_pencil_add(type="STROKE")
        pencil = bpy.context.object
        groups[kind] = pencil.modifiers.new("M", f"GREASE_PENCIL_{kind}")
        groups[kind].object = add(kind, rotation_euler=ASLANT)

    def hooked():
        layers = groups["HOOK"].id_data.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.layers
        found = (layer.current_frame().drawing.attributes.get("position") for layer in layers)
        return [point.vector[:] for position in found if position for point in position.data]

    before = hooked()
    assert codes(bake([it.object for it in groups.values()]).skipped) == [("MIRROR", "has-dependants")]
    assert before
    np.testing.assert_allclose(hooked(), before, atol=1e-5)


def test_a_driver_that_names_the_object_in_its_expression():
    light = add("Lamp", bpy.data.lights.new("Lamp", "POINT")).data
    driver = light.driver_add("energy")
    driver.mute, driver.driver.expression = True, "bpy.data.objects['Dial'].rotation_euler.x"
    assert "a driver of 'Lamp'" in reasons(bake([part("Dial", rotation_euler=QUARTER)]).skipped)["Dial"]


def test_a_limit_that_is_reached_for_one_frame(scene):
    door = part("Door", rotation_euler=(0.5, 0, 0))
    key(door, "location", {1: (0, 0, 0), 250: (1, 2, 3)})
    key(door, "rotation_euler", {1: 0.5, 40: 0.5, 41: 1.2, 42: 0.5, 250: 0.5}, index=0)
    constrain(door, "LIMIT_ROTATION", use_limit_x=True, min_x=-1, max_x=1)
    scene.frame_set(1)
    assert codes(bake([door]).skipped) == [("Door", "overruled")]


def test_a_tiny_follower_counts_in_a_large_scene():
    hand, prop = part("Hand", rotation_euler=QUARTER), part("Prop", scale=(0.002,) * 3)
    key(constrain(prop, "COPY_ROTATION", target=hand), "influence", {1: 0, 41: 1})
    far = part("Far", location=(500, 0, 0))
    key(far, "location", {1: 500, 41: 600}, index=0)
    assert codes(bake([hand, far]).skipped) == [("Hand", "has-dependants")]


def test_each_instancer_is_measured_however_many_instances_come_first():
    def scatter(count, source):
        def build(tree, points):
            info = node(tree, "GeometryNodeObjectInfo", (0, source), ("As Instance", True))
            return node(
                tree, "GeometryNodeInstanceOnPoints", (0, points), ("Instance", info.outputs["Geometry"])
            )

        ground = add("Ground", bpy.data.meshes.new("Ground"))
        ground.data.from_pydata([(index, 0, 0) for index in range(count)], [], [])
        geometry_nodes(ground, build)

    scatter(2500, part("Blade"))
    scatter(3, part("Tree", rotation_euler=QUARTER))
    assert codes(bake(bpy.data.objects).skipped) == [("Tree", "has-dependants")]


def test_a_long_chain_takes_few_attempts(monkeypatch):
    chain = [None]
    for _ in range(30):
        chain.append(part(parent=chain[-1], rotation_euler=ASLANT))
        geometry_nodes(chain[-1], stored_position)
    attempts = []
    report = api.bake_transform(chain[1:], progress=lambda done: attempts.append(done) if not done else None)
    assert len(report.skipped) == 30
    assert 0 < len(attempts) < 10


def test_velocities_rotate():
    obj = part(rotation_euler=(pi / 2, 0, 0), scale=(2, 2, 2))
    obj.data.attributes.new("velocity", "FLOAT_VECTOR", "POINT").data.foreach_set("vector", [0, 0, 1] * 8)
    bake([obj])
    assert obj.data.attributes["velocity"].data[3].vector[:] == (0, -2, 0)


def test_splats_keep_their_shapes_and_colours(tmp_path):
    values = {"x": 1, "y": 2, "z": 3, "f_dc_0": 0, "f_dc_1": 0, "f_dc_2": 0, "opacity": 1}
    values |= {f"f_rest_{index}": np.sin(index) for index in range(9)}
    values |= {
        "scale_0": -1,
        "scale_1": -2,
        "scale_2": -3,
        "rot_0": 0.8,
        "rot_1": 0,
        "rot_2": 0.6,
        "rot_3": 0,
    }
    header = ["ply", "format binary_little_endian 1.0", "element vertex 1"]
    header += [*(f"property float {name}" for name in values), "end_header", ""]
    path = tmp_path / "splat.ply"
    path.write_bytes("\n".join(header).encode() + np.array([*values.values()], "<f4").tobytes())
    bpy.ops.wm.ply_import(filepath=str(path))
    cloud = bpy.context.object
    cloud.rotation_euler, cloud.scale = ASLANT, (2, 2, 2)

    def in_the_world():
        """Its three axes, and for each colour the direction in which that is brightest."""
        first = {it.name: it.data[0] for it in cloud.data.attributes if len(it.data)}
        if "rotation" in first:
            rotation, sizes = first["rotation"].value, first["scale"].vector
            y, z, x = (np.array(first[f"radiance:sh_{index}"].vector) for index in range(3))
        else:
            rotation = [first[f"rot_{index}"].value for index in range(4)]
            sizes = np.exp([first[f"scale_{index}"].value for index in range(3)])
            y, z, x = np.reshape([first[f"f_rest_{index}"].value for index in range(9)], (3, 3)).T
        axes = np.array(cloud.matrix_basis.to_3x3() @ Quaternion(rotation).to_matrix()) * sizes
        return axes, np.array(cloud.rotation_euler.to_matrix()) @ [-x, -y, z]

    before = in_the_world()
    assert (bake([cloud]).skipped, cloud.scale[:]) == ([], (1, 1, 1))
    np.testing.assert_allclose(in_the_world(), before, atol=1e-5)


def test_data_with_no_points_is_baked_too():
    kinds = (bpy.data.meshes, bpy.data.hair_curves)
    objects = [add("Bare", blocks.new("Bare"), rotation_euler=ASLANT, scale=(2, 2, 2)) for blocks in kinds]
    assert len(bake(objects).turned) == 2


@pytest.mark.parametrize(
    ("shape", "rotation", "is_baked"),
    [("BOX", QUARTER, True), ("BOX", ASLANT, False), ("CAPSULE", QUARTER, False), ("MESH", ASLANT, True)],
)
def test_a_collision_shape_that_lies_along_the_axes(shape, rotation, is_baked):
    bpy.ops.mesh.primitive_cube_add(rotation=rotation)
    bpy.ops.rigidbody.object_add(type="PASSIVE")
    bpy.context.object.rigid_body.collision_shape = shape
    assert bool(bake([bpy.context.object]).turned) == is_baked
