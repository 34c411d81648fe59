"""A simulated campaign: its file, and the recordings of a group of three invented sites."""

from functools import partial
from importlib.resources import files
from pathlib import Path

import numpy as np

from connectors.storage.outputs import refuse_managed
from connectors.words import InputError, Message
from reserves.fcr.analysis import shapes
from reserves.fcr.example.simulation import (
    Plant,
    excursion_mhz,
    metered_hz,
    programmed_mhz,
    site_powers_mw,
    wandering_mhz,
    write_recording,
)
from reserves.fcr.limits import Setting
from reserves.fcr.programmes import Programme, levels
from reserves.fcr.series import Floats, tick_times_s

# Installed MW, dead time in s and time constant in s.
_SITES = {"cold_store": (6, 1.1, 5.0), "electrolyser": (10, 0.7, 2.5), "pumps": (4, 0.9, 4.0)}
_NOISE_OF_PN = 0.001
_NOISE_MHZ = 1.0
_LOST_S, _NOTICED_S = 240, 243


def write_example(folder: Path) -> Path:
    """Fill a new or empty folder, and return the campaign file."""
    if folder.exists() and any(folder.iterdir()):
        raise InputError(Message("fcr.folder_not_empty", folder=folder))
    refuse_managed(folder)
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(41)

    def record(name: str, deviation_mhz: Floats, powers: list[Floats], **further: Floats) -> None:
        metered = {
            f"{site}_mw": power + random.normal(0, _NOISE_OF_PN * pn_mw, len(power))
            for (site, (pn_mw, _, _)), power in zip(_SITES.items(), powers, strict=True)
        }
        columns = {
            "frequency_hz": metered_hz(deviation_mhz, _NOISE_MHZ, random),
            "power_mw": np.sum(list(metered.values()), axis=0),
            "setpoint_mw": np.full(len(deviation_mhz), sum(power[0] for power in powers)),
            **metered,
            **further,
        }
        write_recording(folder / f"simulated-{name}.csv", columns)

    for droop_pct in (5, 8):
        for programme, load in (
            (Programme.STEP_UP, 0.3),
            (Programme.STEP_DOWN, 0.9),
            (Programme.STAIRCASE, 0.6),
        ):
            steps_mhz = programmed_mhz(levels(programme))
            powers = [site.power_mw(steps_mhz) for site in _sites(droop_pct, load)]
            record(f"{programme}-{droop_pct}", steps_mhz, powers)

    sites = _sites(5, 0.6)
    grid_mhz = wandering_mhz(2400, random)
    grid_mhz += excursion_mhz(2400, 600, -110) + excursion_mhz(2400, 1700, 90)
    record("long-run", grid_mhz, [site.power_mw(grid_mhz) for site in sites])

    low_mhz = programmed_mhz(levels(Programme.REPLACEMENT))
    powers = site_powers_mw(sites, low_mhz, _LOST_S, _NOTICED_S)
    record("replacement", low_mhz, powers)
    time_s = tick_times_s(len(low_mhz))
    island_hz = metered_hz(np.where(time_s < _LOST_S, low_mhz, 300), _NOISE_MHZ, random)
    signal = (time_s >= _NOTICED_S).astype(np.float64)
    record("islanding", low_mhz, powers, cold_store_hz=island_hz, islanding=signal)

    for name in ("scheme.svg", "campaign.toml"):
        (folder / name).write_bytes((files(__name__) / name).read_bytes())
    return folder / "campaign.toml"


def _sites(droop_pct: float, load: float) -> list[Plant]:
    return [
        Plant(
            Setting(pn_mw, droop_pct),
            baseline_mw=load * pn_mw,
            dead_time_s=dead_time_s,
            response=partial(shapes.lag, tau_s=tau_s),
            backlash_mhz=2.5,
        )
        for pn_mw, dead_time_s, tau_s in _SITES.values()
    ]
