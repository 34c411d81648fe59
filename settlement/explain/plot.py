"""The chart as a file. Never import this in the service: Matplotlib would hold up its threads."""

import textwrap
from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon

from connectors.model.market_time import INTERVAL_MS
from connectors.storage.outputs import output_file
from connectors.words import ENGLISH, Message, Voice
from settlement.explain.calculation import Span
from settlement.explain.chart import Chart
from settlement.explain.drawing import Drawing

_INK = "#1c2530"
# Each kind of area has its own hatching or side of NFa, so the picture survives a grey printer.
_UP = {"facecolor": "#8fc1e9", "linewidth": 0}
_DOWN = {"facecolor": "#f3b778", "linewidth": 0}
_GAP = {"facecolor": "#fdf0ef", "edgecolor": "#d98b85", "hatch": "xx", "linewidth": 0}
_IDLE = {"facecolor": "#f1f2f4", "edgecolor": "#a3abb5", "hatch": "//", "linewidth": 0}
_AHEAD = {"facecolor": "#e9ecf0", "linewidth": 0}
_LEVELS = {
    "base": (_INK, "solid"),
    "limit": ("#5b6673", "dashed"),
    "planned": ("#7a2ea0", "dashdot"),
}


def save_plot(chart: Chart, path: Path, voice: Voice = ENGLISH) -> None:
    """The path's ending chooses the format."""
    # A unit's name is text, even with dollar signs in it.
    style = rc_context({"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none"})
    with style, output_file(path) as file:
        _figure(chart, voice).savefig(file, format=path.suffix[1:].lower(), dpi=130)


def _figure(chart: Chart, voice: Voice) -> Figure:
    figure = Figure(figsize=(11, 6.2), layout="constrained")
    axes = figure.add_subplot()
    request = Line2D([], [], color=_INK, lw=1.2, label=voice(Message("explain.chart.request")))
    legend = [request, *_shade(axes, chart, voice)]
    for line in chart.request():
        axes.plot(*zip(*line, strict=True), color=_INK, linewidth=1.2)
    for level, height in chart.label_heights():
        colour, dashes = _LEVELS[level.role]
        axes.axhline(level.level, color=colour, linestyle=dashes, linewidth=1.1)
        axes.text(INTERVAL_MS * 1.01, height, voice(level.label), color=colour, va="center")
    axes.set(xlim=(0, INTERVAL_MS), ylim=chart.extent)
    axes.set(xlabel=voice(chart.time_axis), ylabel=voice(chart.axis))
    axes.set_xticks([time_ms for time_ms, _ in chart.ticks], [text for _, text in chart.ticks])
    levels = dict(Drawing(chart).level_ticks())
    axes.set_yticks(list(levels), map(voice.numeral, levels.values()))
    axes.set_title(f"{textwrap.fill(chart.unit, 70)}\n{voice(chart.interval)}", loc="left")
    axes.legend(handles=legend, loc="upper left", bbox_to_anchor=(0, -0.11), ncols=3, frameon=False)
    remarks = "\n".join(textwrap.fill(voice(remark), 160) for remark in chart.remarks)
    figure.supxlabel(remarks, x=0.01, ha="left", fontsize=9, color="#4a5460")
    return figure


def _shade(axes: Axes, chart: Chart, voice: Voice) -> list[Patch]:
    """Returns the legend's entries."""
    entries = []
    for up, label, style in ((True, chart.up_label, _UP), (False, chart.down_label, _DOWN)):
        entries.append(Patch(label=voice(label)))
        entries[-1].update(style)
        for corners in chart.areas(up=up):
            axes.add_patch(Polygon(corners)).update(style)
    ahead = [Span(chart.until_ms, INTERVAL_MS)] if chart.until_ms < INTERVAL_MS else []
    for spans, label, style in (
        (chart.gaps, Message("explain.chart.gap"), _GAP),
        (chart.out_of_regulation, Message("explain.out_of_regulation"), _IDLE),
        (ahead, Message("explain.chart.ahead"), _AHEAD),
    ):
        if spans:
            entries.append(Patch(label=voice(label)))
            entries[-1].update(style)
        for span in spans:
            axes.axvspan(*span, zorder=0).update(style)
    return entries
