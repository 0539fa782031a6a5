"""Rotating and baking a document.

`rotating` and `baking` decide on a change for each node. `transforms`, `channels`, `meshes` and `skins`
express it as `affine` maps of accessors, which `rewriting` carries out and `storage` finds room for.
"""
