"""Figures. Users' text in them is never read as mathematics."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from senone.experiment.rows import Row
from senone.pipeline.comparison import task_of

_PLAIN: Any = {"text.parse_math": False, "svg.hashsalt": "senone", "font.size": 9}


@matplotlib.rc_context(_PLAIN)
def error_bars(labels: Sequence[str], rows: Sequence[Row]) -> Figure:
    """A panel for each task: the error rate and interval of its `rows`, under their `labels`.

    A grey line marks the rate of the first, which is the baseline.
    """
    tasks = list(dict.fromkeys(map(task_of, rows)))
    sizes = [sum(task_of(row) == task for row in rows) + 1 for task in tasks]
    figure = Figure((8, 0.25 * sum(sizes) + 0.7 * len(tasks)), layout="constrained")
    panels = figure.subplots(len(tasks), squeeze=False, height_ratios=sizes)[:, 0]
    for axes, task in zip(panels, tasks, strict=True):
        members = [i for i, row in enumerate(rows) if task_of(row) == task]
        for y, row in enumerate(rows[i] for i in members):
            colour = "tab:red" if row.get("significant") else "tab:blue"
            axes.plot(row["interval"], [y, y], color=colour, alpha=0.5)
            for rate in row.get("error_rates", ()):  # each repeat
                axes.plot(rate, y, "|", color=colour)
            axes.plot(row["error_rate"], y, "o", color=colour)
        axes.axvline(rows[members[0]]["error_rate"], color="grey", linewidth=0.8, zorder=0)
        axes.set_yticks(range(len(members)), [labels[i] for i in members])
        axes.set_ylim(len(members) - 0.5, -0.5)
        axes.set_xlabel(f"{task[0]}: {task[1]} {task[2].upper()} % (red: significant)")
    return figure


@matplotlib.rc_context(_PLAIN)
def learning_curves(curves: Mapping[str, Sequence[float]]) -> Figure:
    """The log-likelihood at each iteration, for `curves` by the phase of training."""
    figure = Figure((6.5, 2.8), layout="constrained")
    axes = figure.subplots()
    for name, curve in curves.items():
        axes.plot(range(1, len(curve) + 1), curve, ".-", label=name)
    axes.set(xlabel="iteration", ylabel="log-likelihood a frame")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False)
    return figure


@matplotlib.rc_context(_PLAIN | {"svg.fonttype": "none"})
def as_svg(figure: Figure) -> str:
    """`figure` as SVG, which is the same text every time."""
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return text.getvalue()
