"""What reads an object's own axes, scale or origin, and what must happen to it when those change.

There is one rule. A change goes ahead if every reader is known to be unaffected, is adjusted here, or
shapes only what `verify` measures. Any other reader, also one of a kind that we do not know, is a cause
to skip the object.
"""
