"""Text in, text out: the many forms of pasted text, brought down to the few that `parse` reads.

In their order: `normalize` for characters, comments and tables, `spellings` for each language's wording,
`arithmetic` for multiples of π, `records` for numbers known by their place, and `chains` for transforms
that are built step by step.
"""
