"""The speed ratios as bars on a logarithmic scale: to the right of 1 we win, to the left we lose."""
# mypy: disable-error-code="import-not-found"

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from .report import Race, figure

FASTER, SLOWER = "#2b7bba", "#d9772b"


def draw(races: list[Race], path: Path) -> None:
    ratios = [race.ratio for race in races]
    chart = Figure(figsize=(8, 0.9 + 0.3 * len(races)), layout="constrained")
    axes = chart.subplots()
    bars = axes.barh(
        range(len(races)),
        [ratio - 1 for ratio in ratios],
        left=1,
        color=[FASTER if ratio >= 1 else SLOWER for ratio in ratios],
        tick_label=[f"{race.work} vs {race.peer}".replace("`", "") for race in races],
    )
    axes.bar_label(bars, [f"{figure(ratio)}×" for ratio in ratios], padding=3)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", xlim=(min(1, *ratios) / 2.5, max(1, *ratios) * 2.5))
    axes.set_xlabel("times as fast as the peer")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.tick_params(axis="y", length=0)
    axes.invert_yaxis()
    axes.spines[["left", "top", "right"]].set_visible(False)
    # Text as text keeps an SVG small; fixed ids and no date keep its diffs small.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "chart"}):
        chart.savefig(path, metadata={"Date": None})
