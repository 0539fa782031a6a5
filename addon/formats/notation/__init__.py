"""Other tools' notations.

Reading: `spelling` tidies the text, `fields` cuts it into labelled numbers, `readers` says what each field
is, `finding` and `stacks` keep one pose, `reading` picks the tool, `values` makes a rotation of the
numbers, and `frames` takes it to Blender.
Writing: `frames`, then `writers`. What differs from tool to tool is data, in `tools`.
"""
