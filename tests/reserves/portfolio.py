"""Small input files built from keywords. Each test changes only what its clause is about."""

import csv
import warnings

from agc.api.reserves import available_energy, realised_reserves
from tests.support.cli import CASES, ROOT

EXAMPLES = ROOT / "examples" / "reserves"
HOUR = "2026-03-02T10:00:00Z"
QUARTERS = [f"2026-03-02T10:{minute:02}:00Z" for minute in (0, 15, 30, 45)]

RO_UNIT = {
    "unit": "U1",
    "participant": "ALFA",
    "kind": "generator",
    "technology": "hydro",
    "qualified": "secondary fast slow",
    "brs_max_mw": 40,
    "brs_min_mw": 10,
    "pmin_rs_mw": 60,
    "pmin_pe_mw": 50,
    "ramp_up_mw_min": 2,
    "ramp_down_mw_min": 3,
    "stop_time_min": 120,
    "pmax_one_boiler_mw": "",
    "pmin_two_boilers_mw": "",
}
RO_DECLARATION = {
    "unit": "U1",
    "start": HOUR,
    "available_mw": 400,
    "nf_mw": 250,
    "offer_up_mw": 500,
    "offer_down_mw": 500,
    "status": "ok",
    "failed": "",
}
MD_UNIT = {"unit": "U1", "participant": "ALFA", "qualified": "afrr mfrr rr fcr"} | {
    f"{bound}_{product}_mw": value
    for product in ("afrr", "mfrr", "rr")
    for bound, value in (("pmin", 20), ("pmax", 80))
}
MD_DECLARATION = {
    "unit": "U1",
    "start": HOUR,
    "nf_mw": 50,
    "available_mw": 100,
    "available_consumption_mw": 0,
    **{f"afrr_{way}_mw": 4 for way in ("up", "down")},
    **{f"mfrr_{way}_mw": 6 for way in ("up", "down")},
    **{f"rr_{way}_mw": 8 for way in ("up", "down")},
    "fcr_mw": 2,
    "fcr_active": "true",
    "status": "ok",
    "failed": "",
}
DEFAULTS = {"ro": (RO_UNIT, RO_DECLARATION), "md": (MD_UNIT, MD_DECLARATION)}


def write_csv(path, rows):
    """A column whose value is None is left out of the file."""
    names = list(dict.fromkeys(n for row in rows for n, value in row.items() if value is not None))
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, names, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    return path


def contract(product, direction, power_mw, **changes):
    row = {"participant": "ALFA", "start": HOUR, "product": product, "direction": direction}
    return row | {"contracted_mw": power_mw} | changes


def whole_hour(**changes):
    return [changes | {"start": start} for start in QUARTERS]


def input_files(folder, rules, contracts, declarations=None, units=({},)):
    unit, declaration = DEFAULTS[rules]
    declarations = whole_hour() if declarations is None else declarations
    return (
        write_csv(folder / "units.csv", [unit | changes for changes in units]),
        write_csv(folder / "declarations.csv", [declaration | changes for changes in declarations]),
        write_csv(folder / "contracts.csv", contracts),
    )


def files_in(folder):
    return [folder / f"{name}.csv" for name in ("units", "declarations", "contracts")]


def case_files(name):
    return files_in(CASES / name)


def flags(files):
    names = ("--units", "--declarations", "--contracts")
    return [part for pair in zip(names, files, strict=False) for part in pair]


def available(folder, unit=None, **declaration):
    """One unit's rows for one interval, by product and direction."""
    units, declarations, _ = input_files(folder, "ro", [], [declaration], [unit or {}])
    rows = quietly(available_energy, units, declarations)
    return {(row["product"], row["direction"]): row for row in rows}


def realised(folder, rules, contracts, declarations=None, units=({},), **options):
    files = input_files(folder, rules, contracts, declarations, units)
    return quietly(realised_reserves, *files, rules=rules, **options)


def quietly(function, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return function(*args, **options).to_pylist()


def column(rows, name):
    return [row[name] for row in rows]
