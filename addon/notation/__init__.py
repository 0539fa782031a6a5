"""Text: the step language in `steps`, and other tools' poses, which `poses` reads and writes.

`detect` reads a pose in these stages:

1. `formats` rewrites consoles, comments, tables and file formats as plain statements.
2. `grammar` accepts each statement as data or as a row of `calls`, and refuses all others.
3. `fields` cuts the data into runs of numbers. `keys` and `descriptions` say what each run is.
4. For each tool that fits, `parts` makes a rotation of the numbers, and `tools` takes it to Blender's axes.

`writers` has the way back. What differs from tool to tool is a table in `tools`.
"""
