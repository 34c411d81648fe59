"""The report's graphs, as SVG. Each stays readable in black and white."""

import io
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import FuncFormatter

from connectors.words import Message, Voice
from reserves.fcr import limits
from reserves.fcr.analysis.baseline import baseline_ticks
from reserves.fcr.analysis.envelope import floor_of
from reserves.fcr.limits import Setting
from reserves.fcr.report.recorded import caption, draw_traces
from reserves.fcr.series import TICK_S, Floats, block_means, centred_means, tick_times_s, ticks
from reserves.fcr.trials.droop import DroopAssessment, Loop
from reserves.fcr.trials.job import JudgedTrial
from reserves.fcr.trials.long_run import LongRunAssessment
from reserves.fcr.trials.step import ACTIVATION, DEAD_TIME, StepAssessment, StepResult
from reserves.fcr.trials.takeover import Takeover, TakeoverAssessment
from reserves.fcr.verdicts import value_of

_INK, _FAINT, _ACCENT, _PERMITTED = "#14406b", "#9aa5b1", "#b4530a", "#dcefdd"
_LOW_PCT, _HIGH_PCT = 100 * limits.BAND_LOW, 100 * limits.BAND_HIGH
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.grid": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e3e6ea",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "svg.fonttype": "none",
    "svg.hashsalt": "fcr",  # The same campaign then gives the same bytes.
}


def charts_of(judged: JudgedTrial, voice: Voice) -> dict[str, bytes]:
    """By the subject of the criteria that each illustrates; "" is the recording as a whole."""
    with matplotlib.rc_context(_STYLE):
        figures = dict(_figures(judged, voice))
        if not figures:  # Where no test was found in a recording, it shows why.
            figures[""] = Figure(figsize=(7.2, 3), layout="constrained")
            draw_traces(figures[""], judged.traces, slice(None), voice)
        return {subject: _svg(figure, voice) for subject, figure in figures.items()}


def _figures(judged: JudgedTrial, voice: Voice) -> Iterator[tuple[str, Figure]]:
    """What was recorded over time, and under it what was made of that."""
    traces, trial, assessment = judged.traces, judged.trial, judged.assessment

    def recorded(span: slice) -> tuple[Figure, SubFigure]:
        figure = Figure(figsize=(7.2, 4.7), layout="constrained")
        above, below = np.asarray(figure.subfigures(2, height_ratios=(1.15, 1)))
        draw_traces(above, traces, span, voice)
        return figure, below

    if isinstance(assessment, StepAssessment):
        for result in assessment.steps:
            step = result.step
            figure, below = recorded(
                slice(baseline_ticks(step).start, (step.after or step.held).end)
            )
            _step(below, result, voice)
            yield step.label, figure
    elif isinstance(assessment, DroopAssessment) and assessment.loop:
        figure, below = recorded(slice(None))
        _loop(below, assessment.loop, assessment, trial.setting, voice)
        yield "", figure
    elif isinstance(assessment, LongRunAssessment):
        yield "", _long_run(assessment, voice)
    elif isinstance(assessment, TakeoverAssessment):
        for takeover in assessment.takeovers:
            figure, below = recorded(slice(None))
            _takeover(below, takeover, trial.limit_s, voice)
            yield takeover.label, figure


def _label(axes: Axes, voice: Voice, x: str, y: str) -> None:
    axes.set(xlabel=x and caption(voice, x), ylabel=y and caption(voice, y))


def _svg(figure: Figure, voice: Voice) -> bytes:
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: voice(round(value, 9), "zg")))
    output = io.BytesIO()
    figure.savefig(output, format="svg", metadata={"Date": None, "Creator": None})
    return output.getvalue()


def _step(figure: SubFigure, result: StepResult, voice: Voice) -> None:
    start, whole = figure.subplots(ncols=2, sharey=True, width_ratios=(3, 2))
    response, step = result.response, result.step
    start.fill_between(
        minute_s := tick_times_s(ticks(60)),
        100 * floor_of(minute_s),
        _HIGH_PCT,
        color=_PERMITTED,
        edgecolor="#6a9f70",
        linewidth=0.6,
        label=caption(voice, "envelope"),
    )
    before = response.before[-ticks(5) :]
    shown = np.concatenate((before, response.after[: ticks(60)]))
    time_s = tick_times_s(len(shown)) - len(before) * TICK_S
    start.plot(time_s, 100 * shown, color=_FAINT, linewidth=0.5, label=caption(voice, "recorded"))
    curve = result.curve.shares[: ticks(60)]
    start.plot(tick_times_s(len(curve)), 100 * curve, color=_INK, label=caption(voice, "smoothed"))
    for name, rule, height in (("t1", DEAD_TIME, 0), ("t2", ACTIVATION, _LOW_PCT)):
        if (at_s := value_of(result.measured(rule))) is not None and at_s < 60:
            start.plot(at_s, height, "o", color=_ACCENT, markersize=4)
            text = f"{name} = {voice(at_s, f'z.{rule.decimals}f')} s"
            offset = (7, -11) if height else (16, -3)
            start.annotate(text, (at_s, height), offset, textcoords="offset points", color=_ACCENT)
    start.set_xlim(-5, 60)
    start.legend(loc="lower right")
    _label(start, voice, "seconds_after_step", "share")

    end = (step.after or step.held).end - step.held.start
    means = block_means(np.concatenate((response.before, response.after[:end])), ticks(2))
    minutes = (2 * np.arange(len(means)) + 1 - len(response.before) * TICK_S) / 60
    whole.fill_between([0, step.held.duration_s / 60], _LOW_PCT, _HIGH_PCT, color=_PERMITTED)
    whole.plot(minutes, 100 * means, color=_INK, linewidth=0.7)
    _label(whole, voice, "minutes_after_step", "")


def _loop(
    figure: SubFigure, loop: Loop, assessment: DroopAssessment, setting: Setting, voice: Voice
) -> None:
    graph, magnified = figure.subplots(ncols=2)
    deviation_mhz, slope = loop.deviation_mhz, loop.mw_per_mhz.value
    centre_mw = float((loop.power_mw - slope * deviation_mhz).mean())
    span_mhz = np.array([-1, 1]) * limits.FULL_ACTIVATION_MHZ
    set_mw = centre_mw + setting.mw_per_mhz * span_mhz
    graph.plot(span_mhz, set_mw, "--", color=_FAINT, label=caption(voice, "set_droop"))
    rising = np.array(limits.STAIR_DIRECTIONS) > 0

    def draw(axes: Axes, values: Floats) -> None:
        axes.plot(np.r_[deviation_mhz, deviation_mhz[0]], np.r_[values, values[0]], color=_FAINT)
        for chosen, mark, colour, key in (
            (rising, "^", _INK, "rising"),
            (~rising, "v", _ACCENT, "falling"),
        ):
            style: dict[str, Any] = {"color": colour, "ms": 4, "label": caption(voice, key)}
            axes.plot(deviation_mhz[chosen], values[chosen], mark, **style)

    draw(graph, loop.power_mw)
    graph.legend()
    _label(graph, voice, "deviation", "consumption")
    if assessment.droop_pct is not None:
        graph.set_title(voice(Message("fcr.droop_found", droop_pct=assessment.droop_pct)))
    if assessment.insensitivity_mhz is None:
        magnified.set_visible(False)
        return
    # The loop is a hair's breadth on the graph, so it is drawn again with the slope taken out.
    magnified.axhspan(-limits.INSENSITIVITY_MHZ, limits.INSENSITIVITY_MHZ, color=_PERMITTED)
    draw(magnified, (loop.power_mw - centre_mw) / slope - deviation_mhz)
    magnified.margins(y=0.15)
    magnified.set_title(voice(Message("fcr.insensitivity_found", mhz=assessment.insensitivity_mhz)))
    _label(magnified, voice, "deviation", "off_the_line")


def _long_run(assessment: LongRunAssessment, voice: Voice) -> Figure:
    figure = Figure(figsize=(7.2, 3.2), layout="constrained")
    frequency, power = figure.subplots(nrows=2, sharex=True)
    minutes = np.arange(len(assessment.power_mw)) / 60
    frequency.plot(minutes, assessment.deviation_mhz, color=_ACCENT, linewidth=0.7)
    power.plot(minutes, assessment.power_mw, color=_INK, linewidth=0.7)
    for level_mhz in (-limits.EXCURSION_MHZ, limits.EXCURSION_MHZ):
        frequency.axhline(level_mhz, color=_FAINT, linestyle="--", linewidth=0.7)
    for number, excursion in enumerate(assessment.excursions, 1):
        start, end = excursion.start_s / 60, excursion.end_s / 60
        for axes in (frequency, power):
            axes.axvspan(start, end, color="#e6ebf2", zorder=0)
        above = frequency.get_xaxis_transform()
        frequency.text((start + end) / 2, 1.02, str(number), transform=above, ha="center")
    _label(frequency, voice, "", "deviation")
    _label(power, voice, "minutes", "consumption")
    return figure


def _takeover(figure: SubFigure, takeover: Takeover, limit_s: float, voice: Voice) -> None:
    axes = figure.subplots()
    parts, tick = takeover.activation.parts, takeover.tick
    lost = np.sum([part.shares for part in parts if part.name in takeover.lost_sites], axis=0)
    others = np.sum([part.shares for part in parts], axis=0) - lost
    shown = slice(max(tick - ticks(20), 0), tick + ticks(limit_s + 40))
    time_s = (tick_times_s(len(lost)) - tick * TICK_S)[shown]
    axes.axhspan(_LOW_PCT, _HIGH_PCT, color=_PERMITTED)
    axes.axvline(limit_s, color="#6a9f70", linewidth=0.8)
    for shares, line, colour, key in (
        (takeover.shares, "-", _INK, "reserve"),
        (lost, "--", _ACCENT, "lost"),
        (others, ":", "#4b5563", "others"),
    ):
        per_second = 100 * centred_means(shares, ticks(1))[shown]
        axes.plot(time_s, per_second, line, color=colour, label=caption(voice, key))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
    _label(axes, voice, "seconds_after_loss", "share")
