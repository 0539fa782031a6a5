"""Actions, keyframes and the NLA: reading, sampling, fitting and rewriting F-curves."""
