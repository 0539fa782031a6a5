"""Other tools' notations.

Reading: `normalize` tidies the text, `scanner` cuts it into labelled numbers, `readers` says what each
field is, `classify` and `xform_ops` keep one pose, `detect` picks the tool, `decode` makes a rotation of
the numbers, and `frames` takes it to Blender.
Writing: `frames`, then `writers`. What differs from tool to tool is data, in `tools`.
"""
