"""A recording's channels over time, as they were logged (8.9 c iii, 8.19)."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from connectors.words import Message, Voice
from reserves.fcr.limits import NOMINAL_HZ
from reserves.fcr.recording.traces import Traces
from reserves.fcr.series import Floats, tick_times_s

_COLUMNS = 400
_MOST_NAMED = 8


def caption(voice: Voice, key: str) -> str:
    return voice(Message(f"fcr.charts.{key}"))


def draw_traces(figure: Figure | SubFigure, traces: Traces, span: slice, voice: Voice) -> None:
    minutes = tick_times_s(len(traces.power_mw))[span] / 60
    size = max(len(minutes) // _COLUMNS, 1)

    def blocks(values: Floats) -> Floats:
        return values[: len(minutes) // size * size].reshape(-1, size)

    def draw(axes: Axes, values: Floats, label: str, dashes: str = "-") -> None:
        """The least and the most of each column of the graph, so that no swing is averaged away."""
        shown = blocks(values[span])
        extremes = np.column_stack((shown.min(axis=1), shown.max(axis=1))).ravel()
        # Matplotlib reads $ as mathematics, and leaves out a label that begins with _.
        text = label.replace("$", r"\$").lstrip("_")
        axes.plot(blocks(minutes)[:, 0].repeat(2), extremes, dashes, linewidth=0.6, label=text)

    frequency, total, *more = rows = figure.subplots(2 + bool(traces.sites), sharex=True)
    draw(frequency, NOMINAL_HZ + traces.deviation_mhz / 1000, caption(voice, "central"))
    draw(total, traces.power_mw, caption(voice, "measured"))
    if traces.setpoint_mw is not None:
        draw(total, traces.setpoint_mw, caption(voice, "setpoint"), "--")
    for site, dashes in zip(traces.sites, cycle(("-", "--", ":", "-."))):
        draw(more[0], site.power_mw, site.name, dashes)
        if site.deviation_mhz is not None:
            draw(frequency, NOMINAL_HZ + site.deviation_mhz / 1000, site.name, "--")
    if traces.islanding is not None:
        frequency.fill_between(
            blocks(minutes)[:, 0],
            0,
            1,
            where=(blocks(traces.islanding[span]).max(axis=1) >= 0.5).tolist(),
            transform=frequency.get_xaxis_transform(),
            color="#e6ebf2",
            label=caption(voice, "signal"),
        )
    for axes, key in zip(rows, ("frequency", "total", "sites"), strict=False):
        axes.set_ylabel(caption(voice, key))
        if 1 < len(axes.get_legend_handles_labels()[1]) <= _MOST_NAMED:
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=7)
    rows[-1].set_xlabel(caption(voice, "minutes"))
