"""Other tools' notations.

`detect` reads a text in four stages:

1. `rewrite` brings the many forms of text down to a few.
2. `parse` finds the `items` in them: rotations, locations and scales.
3. `accounting` refuses the text unless all that is left of it is known to be harmless.
4. For each tool that fits, `decode` makes a rotation of the numbers, and `frames` takes it to Blender.

Writing takes `frames`, then `writers`. What differs from tool to tool is data, in `tools`.
"""
