import bpy

from exact_rotate.scene.data.items import other_halves


def new(name, data, linked=True):
    obj = bpy.data.objects.new(name, data.new(name))
    if linked:
        bpy.context.scene.collection.objects.link(obj)
    return obj


def test_each_half_names_the_missing_ones():
    rig = new("Rig", bpy.data.armatures)
    body, coat, prop = (new(name, bpy.data.meshes) for name in ("Body", "Coat", "Prop"))
    unused = new("Unused", bpy.data.meshes, linked=False)
    for skin in (body, body, unused):
        skin.modifiers.new("Armature", "ARMATURE").object = rig
    prop.modifiers.new("Empty", "ARMATURE")
    coat.parent = prop.parent = rig
    coat.parent_type = "ARMATURE"

    assert other_halves([rig]) == {rig: [body, coat]}
    assert other_halves([rig, body]) == {rig: [coat]}
    assert other_halves([body, coat, prop]) == {body: [rig], coat: [rig]}
    assert other_halves([rig, body, coat]) == {}
