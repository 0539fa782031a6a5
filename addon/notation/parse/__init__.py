"""Rewritten text in, items out.

`functions` reads whole calls with their `arguments`, and `options` what the text says about its numbers.
`scanner` cuts the rest into labelled fields, `readers` says what each field is, and `classify` and
`xform_ops` keep one pose.
"""
