"""Seeded random scenes and operations, judged by an oracle that shares no arithmetic with the add-on.

`python tests/random_scenes --help` says how to run many, explain one, and compare two runs.
"""
