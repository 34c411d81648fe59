"""Pages as HTML. Nothing here touches the disk, so health shows even while the disk hangs."""

import shlex
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from functools import partial
from itertools import groupby
from math import isnan
from typing import NamedTuple, get_args

import jinja2

from agc.web.address import FIRST_DAY, LAST_DAY, link
from agc.web.pages.cells import SIGNS, Cell
from agc.web.pages.current import CurrentInterval, UnitNow
from agc.web.pages.grid import Grid, SoFar
from agc.web.pages.sources import Live
from agc.web.pages.traces import Floats, LastHour
from connectors.model.market_time import Calendar
from connectors.words import Language, Message, Voice
from realtime.config import Config
from settlement.explain.chart import chart_of
from settlement.explain.drawing import Drawing
from settlement.explain.explanation import Explanation
from settlement.explain.sections import sections
from settlement.markup import templates

_SPARK_WIDTH, _SPARK_HEIGHT = 240, 40


class Visit(NamedTuple):
    """What every page shows or depends on."""

    live: Live
    language: Language
    path: str  # Relative.
    query: Mapping[str, str]

    def in_language(self, language: Language) -> str:
        return link(self.path or "./", **{**self.query, "lang": language})


class View(NamedTuple):
    """What the overview is asked to show."""

    q: str
    day: date | None  # None follows the clock past midnight.
    page: int | None
    grid_page: int | None

    def link(self, **changes: object) -> str:
        return link("./", **(self._asdict() | changes))


def page_templates(voice: Voice, calendar: Calendar) -> jinja2.Environment:
    def interval_link(path: str, start_ms: int, **query: object) -> str:
        day, number = calendar.interval_of(start_ms)
        return link(path, day=day, interval=number, **query)

    environment = templates(voice, calendar, "agc.web")
    environment.filters |= {"age": _age, "ranges": _ranges, "sparkline": _sparkline}
    environment.globals |= {"link": link, "interval_link": interval_link, "neighbours": _neighbours}
    environment.globals |= {"signs": SIGNS, "Cell": Cell}
    return environment


class Pages:
    """For one thread."""

    def __init__(self, config: Config, calendar: Calendar) -> None:
        self._config, self._calendar = config, calendar
        self._current: CurrentInterval | None = None
        self._templates = {key: page_templates(Voice(key), calendar) for key in get_args(Language)}

    def overview(
        self,
        visit: Visit,
        view: View,
        day: date,
        grid: Grid | Message,
        so_far: SoFar | None,
        hour: LastHour,
    ) -> bytes:
        """In place of the grid there can be the reason why there is none."""
        current = self._current_interval(visit.live)
        page, units = (
            current.page(view.q, view.page or 1, visit.live.attention) if current else (None, [])
        )
        # For the seconds of its grace, an interval is neither running nor in a file.
        so_far = so_far if so_far and current and so_far.until_ms == current.start_ms else None
        return self.render(
            "overview.html",
            visit,
            view=view,
            page=page,
            units=units,
            today=partial(_today, so_far),
            hour=hour,
            day=day,
            grid=grid,
        )

    def unit(self, visit: Visit, found: Explanation) -> bytes:
        chart, (day, number) = chart_of(found), self._calendar.interval_of(found.start_ms)
        # After `--`, a name that begins with a hyphen is no option.
        guard = ["--"] if found.unit.startswith("-") else []
        return self.render(
            "unit.html",
            visit,
            found=found,
            day=day,
            drawing=Drawing(chart) if chart else None,
            sections=sections(found),
            command=shlex.join(["agc", "explain", *guard, found.unit, str(day), str(number)]),
        )

    def render(self, template: str, visit: Visit, **values: object) -> bytes:
        shared = {
            "visit": visit,
            "live": visit.live,
            "config": self._config,
            "current": self._current_interval(visit.live),
        }
        html = self._templates[visit.language].get_template(template).render(shared | values)
        return html.encode(errors="replace")  # A file's name need not be valid Unicode.

    def _current_interval(self, live: Live) -> CurrentInterval | None:
        if live.fleet is None:
            return None
        if self._current is None or self._current.fleet is not live.fleet:
            self._current = CurrentInterval(live.fleet, live.bands, self._config)
        return self._current


def _neighbours(day: date) -> tuple[date, date]:
    step = timedelta(days=1)
    return max(day - step, FIRST_DAY), min(day + step, LAST_DAY)


def _today(
    so_far: SoFar | None, of: UnitNow | CurrentInterval
) -> tuple[int | None, int | None, int]:
    """Up, down, and the number of closed intervals that are not whole."""
    if so_far is None:
        return None, None, 0
    closed = so_far.by_unit.get(of.name) if isinstance(of, UnitNow) else so_far.in_all
    (up_wh, down_wh, lacking), running_wh = closed or (0, 0, 0), of.running_wh or (0, 0)
    if not (of.running_wh or up_wh or down_wh):
        return None, None, lacking
    return up_wh + running_wh[0], down_wh + running_wh[1], lacking


def _sparkline(places: Floats) -> str:
    """An SVG path, which is broken where no value was held."""
    points = (
        (x * _SPARK_WIDTH / (len(places) - 1), (1 - y) * _SPARK_HEIGHT)
        for x, y in enumerate(places.tolist())
    )
    lines = (list(line) for is_gap, line in groupby(points, lambda p: isnan(p[1])) if not is_gap)
    return "".join(
        "M" + "L".join(f"{x:.0f} {y:.1f}" for x, y in [line[0], *line]) for line in lines
    )


def _age(duration_ms: int) -> Message:
    if duration_ms >= 2 * 86_400_000:
        return Message("pages.days_ago", count=duration_ms // 86_400_000)
    for size_ms, symbol in ((3_600_000, "h"), (60_000, "min"), (1000, "s")):
        if duration_ms >= 2 * size_ms:
            return Message("pages.ago", time=f"{duration_ms // size_ms} {symbol}")
    if duration_ms <= -2000:
        return Message("pages.ahead", seconds=-duration_ms // 1000)
    return Message("pages.just_now")


def _ranges(numbers: Sequence[int]) -> str:
    """1, 2, 3, 7 as "1-3, 7"."""
    firsts = [number for number in numbers if number - 1 not in numbers]
    lasts = [number for number in numbers if number + 1 not in numbers]
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))
