"""Runs many seeds, explains one, or compares the results of two runs."""

import argparse
import os
import sys
import time
import traceback
from collections import Counter, defaultdict
from pathlib import Path

import bpy

import exact_rotate

from . import trials
from .one_core import one_core
from .trials import ALARM, RIGHT, SILENT, VERDICTS


def main():
    parser = argparse.ArgumentParser(prog="python tests/random_scenes", description=__doc__)
    parser.add_argument("--seeds", default="0:1000", metavar="FIRST:END", help="END is left out")
    parser.add_argument("--mirrored", action="store_true", help="symmetric scenes, and Apply with X-Mirror")
    parser.add_argument("--output", default=os.devnull, help="gets a line for each seed and operation")
    parser.add_argument("--explain", type=int, nargs="+", metavar="SEED")
    parser.add_argument("--compare", type=Path, nargs=2, metavar=("OLD", "NEW"))
    status = 2
    try:
        arguments = parser.parse_args()
        _silence_blender()
        bpy.ops.wm.read_homefile(use_empty=True)
        exact_rotate.register()
        if arguments.compare:
            status = compare(*arguments.compare)
        elif arguments.explain:
            status = max(explain(seed, arguments.mirrored) for seed in arguments.explain)
        else:
            status = run(range(*map(int, arguments.seeds.split(":"))), arguments.mirrored, arguments.output)
    except SystemExit as stop:
        status = stop.code
    except BaseException:
        traceback.print_exc()
    # The wheels crash or hang if Python frees `bpy` while something still holds it.
    sys.stdout.flush()
    os._exit(status)


def _silence_blender():
    """Blender prints every operator's report from C."""
    sys.stdout = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


@one_core()
def run(seeds, mirrored, output):
    totals, by_kind = Counter(), defaultdict(Counter)
    alarms, silent = defaultdict(list), defaultdict(list)
    started = time.process_time()
    with open(output, "w", encoding="utf-8", buffering=1) as file:
        for seed in seeds:
            for index, trial in enumerate(trials.run_seed(seed, mirrored)):
                what, label = trial.operation.kind, f"{seed}.{index}"
                kinds = sorted({fault.kind for fault in trial.silent or trial.faults})
                columns = label, trial.verdict, what, ",".join(trial.codes) or "-", ",".join(kinds) or "-"
                print(*columns, file=file)
                totals[trial.verdict] += 1
                by_kind[what][trial.verdict] += 1
                if trial.verdict == ALARM:
                    alarms[",".join(trial.codes)].append(label)
                elif trial.verdict == SILENT:
                    silent[f"{what} {','.join(kinds)}"].append(label)
    milliseconds = 1000 * (time.process_time() - started) / len(seeds)
    print(f"{len(seeds)} scenes, {totals.total()} operations, {milliseconds:.0f} ms a scene")
    for verdict in VERDICTS:
        print(f"{totals[verdict]:7} {verdict}")
    print("Right, by kind of operation:")
    for what, counts in sorted(by_kind.items()):
        print(f"{counts[RIGHT]:7} of {counts.total()} {what}")
    _print_groups("Right but reported, by code:", alarms)
    _print_groups("Silently wrong, by kind:", silent)
    return int(bool(silent))


@one_core()
def explain(seed, mirrored):
    items, operations = trials.generate(seed, mirrored)
    print(f"seed {seed}: {trials.describe(items)}")
    results = [trials.run_trial(items, operation) for operation in operations]
    for index, trial in enumerate(results):
        print(f"{seed}.{index} {trial}")
    return int(any(trial.silent for trial in results))


def compare(old_path, new_path):
    """List what was right and silent, and no longer is."""
    old, new = _read(old_path), _read(new_path)
    worse, diverged, count = defaultdict(list), set(), 0
    for label in (label for label in old if label in new):
        seed = label.partition(".")[0]
        if seed in diverged:
            continue
        count += 1
        verdict, what, codes, kinds = new[label]
        if old[label][0] == RIGHT and verdict != RIGHT:
            worse[f"{verdict} {what} {codes} {kinds}"].append(label)
        # After another outcome, the seed's later operations start from another scene.
        if old[label][0] != verdict or old[label][3] != kinds:
            diverged.add(seed)
    print(f"{count} operations compared; {sum(map(len, worse.values()))} were right and no longer are")
    _print_groups("By what they are now:", worse)
    return int(bool(worse))


def _read(path):
    rows = map(str.split, path.read_text(encoding="utf-8").splitlines())
    return {label: columns for label, *columns in rows}


def _print_groups(title, groups):
    if groups:
        print(title)
    for name, labels in sorted(groups.items(), key=lambda group: -len(group[1])):
        print(f"{len(labels):7} {name}: {' '.join(labels[:10])}")
