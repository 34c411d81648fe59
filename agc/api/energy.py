"""Secondary regulation energy from a signal file and a schedule file."""

from pathlib import Path

import pyarrow as pa

from agc.api.speaking import File, reading, speaking_python, warn_of
from connectors.tables.options import ReadOptions
from realtime.kernel.rules import UNCHOSEN, Method, UnequalBand
from realtime.replay.from_files import IntegrateRequest, integrate_files
from realtime.results.reader import parse_table


@speaking_python()
def integrate(
    signals: File,
    schedule: File,
    *,
    method: Method = "time",
    max_hold_s: float = 10,
    min_band_mw: float = 10,
    timezone: str | None = None,
    options: ReadOptions | None = None,
    unequal_band: UnequalBand = UNCHOSEN,
    config: File | None = None,
) -> pa.Table:
    """ERSC, ERSR and Pp per interval and unit (DN/257), with the columns of an interval file.

    Figures are exact decimals, and null where they cannot be known. `options` settles what a file
    leaves open, such as the order of day and month. `config` names settings whose aliases and saved
    options are to count. Raises InputError for bad input. Each warning that the command would
    print is a UserWarning.
    """
    files, options = (Path(signals), Path(schedule)), reading(options, timezone, config)
    made = integrate_files(
        IntegrateRequest(*files, options, method, max_hold_s, min_band_mw, unequal_band)
    )
    table = parse_table(list(made.bodies))
    warn_of(made.warnings)
    return table
