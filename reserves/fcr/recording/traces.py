"""All that a recording has of what 8.3 asks for, to be drawn and to be counted as evidence."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from connectors.words import InputError
from reserves.fcr.recording import columns
from reserves.fcr.recording.gridded import Source
from reserves.fcr.recording.sites import Site, read_sites, setpoint_headings
from reserves.fcr.series import Floats


@dataclass(frozen=True)
class Traces:
    """For each tick."""

    deviation_mhz: Floats
    power_mw: Floats
    setpoint_mw: Floats | None
    sites: list[Site]
    islanding: Floats | None


def traces_of(source: Source, site_columns: tuple[str, ...]) -> Traces:
    table, recording = source.table, source.recording
    named = filter(table.has, (columns.SETPOINT, columns.SCHEDULED))
    setpoint_mw = None
    for name in (*named, *setpoint_headings(source)):
        with suppress(InputError):  # Then it is missing, and the report says so.
            if setpoint_mw is None and np.isfinite(values := source.power_mw(name)).mean() > 0.5:
                setpoint_mw = values
    sites = read_sites(source, site_columns, skips_text=not site_columns)
    signal = None
    with suppress(InputError):
        signal = islanding_signal(source)
    return Traces(recording.deviation_mhz, recording.power_mw, setpoint_mw, sites, signal)


def islanding_signal(source: Source) -> Floats | None:
    if not source.table.has(columns.ISLANDING):
        return None
    flags = source.table.flags(columns.ISLANDING)
    return source.on_grid(np.where(flags < 0, np.nan, flags))
