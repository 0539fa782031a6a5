"""The rest of the text must be harmless: `leftovers` checks its words and numbers, and `dataflow` its code.

Both go by the names in `vocabulary`.
"""
