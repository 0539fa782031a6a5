"""Runs the operations of one seed, and classes each by what the oracle found and what was reported."""

import random
from dataclasses import dataclass

import bpy

from exact_rotate.api import last_report

from . import mirroring, operations, oracle, scenes
from .recording import record

RIGHT, ALARM, REPORTED, SILENT = VERDICTS = ("right", "right-but-reported", "wrong-and-reported", "SILENT")


@dataclass
class Trial:
    operation: operations.Operation
    refusal: str | None
    skipped: list  # of remarks, each a name, a code and a reason
    warnings: list
    faults: list
    silent: list  # the faults that the report does not account for

    @property
    def verdict(self):
        if self.faults:
            return SILENT if self.silent else REPORTED
        return ALARM if self.skipped or self.warnings else RIGHT

    @property
    def codes(self):
        return sorted({code for _, code, _ in self.skipped + self.warnings})

    def __str__(self):
        lines = [f"{self.operation}", f"verdict: {self.verdict}"]
        lines += [f"refusal: {self.refusal}"] if self.refusal else []
        for label, remarks in (("skipped", self.skipped), ("warning", self.warnings)):
            lines += [f"{label}: {name} [{code}] {reason}" for name, code, reason in remarks]
        for fault in self.faults:
            label = "SILENT" if fault in self.silent else "reported"
            lines.append(f"{label} {fault.kind}: {fault.name}: {fault.detail}")
        return "\n    ".join(lines)


def generate(seed, mirrored=False):
    """Build the seed's scene, and return its items and its operations."""
    rng = random.Random(seed)
    items = scenes.build(rng, symmetric=mirrored)
    choose = operations.choose_mirrored if mirrored else operations.choose
    return items, choose(items, rng)


def run_seed(seed, mirrored=False):
    items, chosen = generate(seed, mirrored)
    return [run_trial(items, operation) for operation in chosen]


def run_trial(items, operation):
    operations.prepare(items, operation)
    before = record(items, operation.times)
    refusal = operations.run(operation)
    skipped, warnings = list(last_report().skipped), list(last_report().warnings)
    after = record(items, operation.times)
    judge = _oracle_for(operation)(items, operation, before, after)
    faults = list(judge.faults({name for name, _, _ in skipped}, bool(refusal)))
    if refusal and "Traceback" in refusal:
        faults.append(oracle.Fault(operation.active, "crash", refusal.splitlines()[-2], excusable=False))

    def is_reported(fault):
        return refusal or any(judge.accounts_for(fault, name, code) for name, code, _ in skipped + warnings)

    silent = [fault for fault in faults if not (fault.excusable and is_reported(fault))]
    return Trial(operation, refusal, skipped, warnings, faults, silent)


def _oracle_for(operation):
    if operation.edited:
        return mirroring.EditMirrorOracle
    if operation["mirror"]:
        return mirroring.PoseMirrorOracle
    return oracle.ConversionOracle if operation["mode"] else oracle.Oracle


def describe(items):
    scene = bpy.context.scene
    location, angles = (
        [round(v, 2) for v in part] for part in (scene.cursor.location, scene.cursor.rotation_euler)
    )
    lines = [f"frame {scene.frame_current}; cursor at {location}, Euler {angles}"]
    for item in items.values():
        lines.append(item.name + (f", child of {item.parent} ({item.link})" if item.parent else ""))
        lines += [f"    {trait}" for trait in item.traits]
    return "\n".join(lines)
