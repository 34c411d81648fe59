"""Pages as HTML. Nothing here touches the disk, so health shows even while the disk hangs."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from typing import NamedTuple

import jinja2

from agc.web.address import FIRST_DAY, LAST_DAY, link
from agc.web.cells import LOOKS, Cell
from agc.web.current import CurrentInterval
from agc.web.drawing import Drawing
from agc.web.grid import Grid
from connectors.host.version import program_version
from connectors.model.market_time import INTERVAL_MS, Calendar
from realtime.config import Config
from realtime.live.snapshot import FleetSnapshot
from settlement.explain import notation
from settlement.explain.chart import chart_of
from settlement.explain.explanation import Explanation
from settlement.explain.sections import sections


@dataclass(frozen=True)
class Live:
    """The service at one instant."""

    now_ms: int
    problems: Sequence[str]
    refused_schedules: Sequence[str]  # File names.
    fleet: FleetSnapshot | None
    bands: dict[str, tuple[int, float]]

    @property
    def frozen_since_ms(self) -> int | None:
        """When the running figures were last worked out, if that is too long ago."""
        return self.fleet.as_of_ms if self.fleet and self.fleet.is_stale(self.now_ms) else None


class View(NamedTuple):
    """What the overview is asked to show."""

    q: str
    day: date | None  # None follows the clock past midnight.
    page: int | None
    grid_page: int | None

    def link(self, **changes: object) -> str:
        return link("./", **(self._asdict() | changes))


class Pages:
    """For one thread."""

    def __init__(self, config: Config, calendar: Calendar) -> None:
        self._config, self._calendar = config, calendar
        self._current: CurrentInterval | None = None
        self._templates = jinja2.Environment(
            loader=jinja2.PackageLoader("agc.web"),
            autoescape=True,
            auto_reload=False,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        for write in (
            notation.moment,
            notation.zone_label,
            notation.interval_hours,
            notation.interval_title,
        ):
            self._templates.filters[write.__name__] = partial(write, calendar=calendar)
        self._templates.filters |= {"age": _age, "grouped": "{:,}".format, "ranges": _ranges}
        self._templates.globals |= {
            "link": link,
            "interval_link": self._interval_link,
            "local": calendar.local,
            "instance": config.mqtt.client_id,
            "method": config.rules.method,
            "version": program_version(),
            "INTERVAL_MS": INTERVAL_MS,
        }

    def overview(self, live: Live, view: View, day: date, grid: Grid | str) -> bytes:
        """In place of the grid there can be the reason why there is none."""
        current = self._current_interval(live)
        page, units = current.page(view.q, view.page or 1) if current else (None, [])
        return self._render(
            "overview.html",
            live=live,
            view=view,
            current=current,
            page=page,
            units=units,
            day=day,
            day_start_ms=self._calendar.day_start(day),
            day_end_ms=self._calendar.day_end(day),
            previous_day=max(day - timedelta(days=1), FIRST_DAY),
            next_day=min(day + timedelta(days=1), LAST_DAY),
            grid=grid,
            looks=LOOKS,
            Cell=Cell,
        )

    def unit(self, live: Live, found: Explanation) -> bytes:
        chart, start = chart_of(found), self._calendar.local(found.start_ms)
        # After `--`, a name that begins with a hyphen is no option.
        guard = ["--"] if found.unit.startswith("-") else []
        command = ["agc", "explain", *guard, found.unit, start.isoformat(timespec="minutes")]
        return self._render(
            "unit.html",
            live=live,
            found=found,
            day=start.date(),
            drawing=Drawing(chart) if chart else None,
            sections=dict(sections(found)),
            command=shlex.join(command),
        )

    def fault(self, live: Live, title: str, text: str) -> bytes:
        return self._render("fault.html", live=live, title=title, text=text)

    def _current_interval(self, live: Live) -> CurrentInterval | None:
        if live.fleet is None:
            return None
        if self._current is None or self._current.fleet is not live.fleet:
            self._current = CurrentInterval(live.fleet, live.bands, self._config.rules)
        return self._current

    def _interval_link(self, path: str, start_ms: int, **query: object) -> str:
        day, number = self._calendar.interval_of(start_ms)
        return link(path, day=day, interval=number, **query)

    def _render(self, template: str, **values: object) -> bytes:
        # A file's name need not be valid Unicode.
        return self._templates.get_template(template).render(values).encode(errors="replace")


def _age(duration_ms: int) -> str:
    for size_ms, name in ((86_400_000, "d"), (3_600_000, "h"), (60_000, "min"), (1000, "s")):
        if duration_ms >= 2 * size_ms:
            return f"{duration_ms // size_ms} {name} ago"
    return f"{-duration_ms // 1000} s ahead" if duration_ms <= -2000 else "just now"


def _ranges(numbers: Sequence[int]) -> str:
    """1, 2, 3, 7 as "1-3, 7"."""
    firsts = [number for number in numbers if number - 1 not in numbers]
    lasts = [number for number in numbers if number + 1 not in numbers]
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))
