"""The columns of a frequency and power recording, and which frequency a test uses."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from connectors.tables.columns import Column
from connectors.tables.options import ReadOptions
from connectors.tables.reader import read_table
from connectors.tables.table import Table
from connectors.words import HEADING, Ask, InputError, Joined, Message

TIME = "time"
POWER = "power_mw"
FREQUENCY = "frequency_hz"
SIMULATED = "simulated_frequency_hz"
GRID = "grid_frequency_hz"
CENTRAL = "central_frequency_hz"
SCHEDULED = "scheduled_mw"
SETPOINT = "setpoint_mw"
ISLANDING = "islanding"

# Wider than the generator's 47.5 to 51.5 Hz (8.3). Outside it lie sentinels and other units.
MIN_HZ, MAX_HZ = 45.0, 55.0

_TIME_ALIASES = ("t", "time_s", "t_s", "elapsed", "elapsed_s", "seconds", "timestamp", "timp")
_POWER_ALIASES = ("power", "p", "p_mw", "active power", "total_mw", "putere", "putere activa")
_OPTIONAL = {
    FREQUENCY: ("frequency", "f", "f_hz", "freq", "freq_hz", "frecventa"),
    SIMULATED: ("simulated frequency", "sim_frequency_hz", "f_sim", "frecventa simulata"),
    GRID: ("grid frequency", "f_grid", "frecventa retea", "frecventa retelei"),
    CENTRAL: ("central frequency", "f_central", "frecventa centrala"),
    SCHEDULED: ("scheduled power", "putere programata", "putere notificata"),
    SETPOINT: ("set point", "putere de consemn"),
    ISLANDING: ("islanded", "island", "islanding signal", "insularizare", "semnal insularizare"),
}
_COLUMNS = (
    Column(TIME, _TIME_ALIASES),
    Column(POWER, _POWER_ALIASES),
    *(Column(name, aliases, required=False) for name, aliases in _OPTIONAL.items()),
)
_KINDS = {"simulated": SIMULATED, "grid": GRID, "central": CENTRAL}

# In order of preference, where the user does not choose.
FOR_GENERATOR_TESTS = (SIMULATED, FREQUENCY, CENTRAL, GRID)
FOR_GRID_TESTS = (GRID, FREQUENCY, CENTRAL)
FOR_ISLANDING = (CENTRAL, FREQUENCY, SIMULATED, GRID)


def read_columns(
    path: Path, options: ReadOptions, preferred: Sequence[str], chosen: str | None = None
) -> tuple[Table, str]:
    """The table and the name of its frequency column. `chosen` is a kind or a heading."""
    if chosen in _KINDS:
        preferred = (_KINDS[chosen],)
    elif chosen is not None:
        options = replace(options, columns={**options.columns, FREQUENCY: chosen})
    if chosen not in _KINDS and FREQUENCY in options.columns:
        preferred = (FREQUENCY,)
    table = read_table(path, _COLUMNS, options)
    for name in preferred:
        if table.has(name):
            return table, name
    remedy = Ask("columns", HEADING, key=preferred[0], among=tuple(table.other_headings))
    names = Joined(preferred, Message("fcr.or"))
    raise InputError(Message("fcr.no_frequency", names=names, remedy=remedy), path)
