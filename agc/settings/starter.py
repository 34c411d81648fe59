"""The files that `agc init` writes."""

from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

from connectors.host.clock import system_clock
from connectors.model.market_time import Calendar
from connectors.storage.outputs import refuse_managed
from connectors.words import InputError, Message


def write_starter_files(
    folder: Path, choose_band: Callable[[], str | None] = lambda: None
) -> tuple[Path, Path]:
    settings, schedule = folder / "agc.toml", folder / "schedule-sample.csv"
    refuse_managed(settings)
    for path in (settings, schedule):
        if path.exists():
            raise InputError(Message("settings.exists", path=path))
    text = files("agc.settings").joinpath("starter.toml").read_text("utf-8")
    if reading := choose_band():
        text = text.replace('# unequal_band = "symmetric"', f'unequal_band = "{reading}"')
    (folder / "data" / "schedules").mkdir(parents=True, exist_ok=True)
    settings.write_text(text, "utf-8")
    # Not in schedules/: every version there is kept, and made-up units would get real result rows.
    schedule.write_text(_sample_schedule())
    return settings, schedule


def _sample_schedule() -> str:
    calendar = Calendar.named()
    today = calendar.day_of(system_clock())
    start, end = calendar.day_start(today), calendar.day_end(today)
    midnight, morning, next_midnight = (
        calendar.local(time_ms).isoformat() for time_ms in (start, start + 6 * 3_600_000, end)
    )
    return (
        "unit,start,end,nf_mw,dispatch_mw,rrsc_mw,rrss_mw\n"
        f"U1,{midnight},{morning},150,0,15,15\n"
        f"U1,{morning},{next_midnight},190,10,40,40\n"
        f"U2,{midnight},{next_midnight},80,0,10,10\n"
    )
