"""What programs may rely on, as lists of names. Run it to print the surface of this checkout:

python -m tests.support.surface > tests/fixtures/surface/VERSION.json
"""

import inspect
import json
import shutil
import tempfile
from enum import EnumType
from pathlib import Path
from typing import get_args

import msgspec
import pyarrow.parquet as pq
import typer.main

import agc as api
from agc.cli import build_app
from agc.settings.shape import Settings
from connectors.payloads.refusals import REASONS
from realtime.kernel.fast.result_arrays import Flag
from reserves.fcr.campaign.file import Campaign
from tests.agc.web.serving import NOON, served
from tests.support.broker import free_port
from tests.support.cli import ROOT, agc
from tests.support.rows import FILE_49, planned, sample, steady
from tests.support.scraping import ScrapedBench

_ENERGY, _ROMANIA = ROOT / "examples/energy", ROOT / "examples/reserves/romania"
_DECLARED = "--units units.csv --declarations declarations.csv"
_REALISED = f"realised --rules ro {_DECLARED} --contracts contracts.csv"
_TABLES = (
    "check",
    "check --listen --seconds 0.1",
    "integrate signals.csv --schedule schedule.csv",
    "replay --dry-run",
    "gaps",
    "quarantine",
    "verify",
    "explain U1 2026-03-02T12:00 --samples",
    "export U1",
    "import --list",
    "prune --before 2020-01-01 --dry-run",
    *(f"report --day 2026-03-02 --table {t}" for t in ("days", "period", "intervals", "flagged")),
    "reconcile statement.csv",
    f"available {_DECLARED} --day 2026-03-02",
    _REALISED,
    f"{_REALISED} --detail",
    f"{_REALISED} --by-interval",
    f"{_REALISED} --candidates --intervals intervals",
    "fcr signal step-up --changes-only",
    "fcr step step.csv --pn-mw 20 --droop-pct 5",
)
_ADDRESSES = (
    *("/", "/?day=2026-03-02&q=U&page=1&grid_page=1", "/metrics", "/healthz", "/readyz"),
    *(f"/unit?name=U1&{NOON}", f"/file?{NOON}", f"/file?{NOON}&manifest=1"),
    f"/file?{NOON}&superseded=1",
    *("/day?name=U1&day=2026-03-02", "/month?month=2026-03", "/?lang=ro"),
)


def surface(folder):
    """By kind, then by owner. `folder` is for scratch files."""
    found = {"in order": {}, "in place": {}, "present": {}, "required": {}}
    _commands(typer.main.get_command(build_app()), "agc", found)
    _python(found)
    for name, shape in (("settings", Settings), ("campaign", Campaign)):
        _keys(msgspec.inspect.type_info(shape), name, found)
    found["in order"]["result flags"] = list(Flag.__members__)
    found["present"]["refusal reasons"] = sorted(REASONS)
    bench = _settled(folder)
    with bench.store:
        _service(bench, found)
        _tables(bench, folder, found)
    return found


def _commands(command, name, found):
    options = [p for p in command.params if p.param_type_name == "option"]
    arguments = [p for p in command.params if p not in options]
    found["in order"][f"{name} flags"] = [flag for p in options for flag in p.opts]
    found["in place"][f"{name} arguments"] = [p.name for p in arguments]
    found["required"][name] = [p.opts[0] for p in command.params if p.required]
    for parameter in command.params:
        kind = parameter.type_descriptor.annotation
        choices = [word.value for word in kind] if isinstance(kind, EnumType) else get_args(kind)
        if choices and isinstance(choices[0], str):
            found["in order"][f"{name} {parameter.opts[0]} choices"] = list(choices)
    found["in order"][f"{name} commands"] = list(getattr(command, "commands", ()))
    for subname, subcommand in getattr(command, "commands", {}).items():
        _commands(subcommand, f"{name} {subname}", found)


def _python(found):
    found["present"]["Python names"] = sorted(api.__all__)
    for name in set(api.__all__) - {"InputError"}:
        parameters = inspect.signature(getattr(api, name)).parameters.values()
        positional = [p.name for p in parameters if p.kind is not p.KEYWORD_ONLY]
        found["in place"][f"agc.{name} positional"] = positional
        found["in order"][f"agc.{name} parameters"] = [p.name for p in parameters]
        found["required"][f"agc.{name}"] = [p.name for p in parameters if p.default is p.empty]
        defaults = (p for p in parameters if p.default is not p.empty)
        found["present"][f"agc.{name} defaults"] = [f"{p.name}={p.default}" for p in defaults]


def _keys(shape, name, found):
    kinds = msgspec.inspect
    if isinstance(shape, kinds.StructType):
        found["present"][f"{name} keys"] = [field.encode_name for field in shape.fields]
        found["required"][name] = [field.encode_name for field in shape.fields if field.required]
        for field in shape.fields:
            _keys(field.type, f"{name}.{field.encode_name}", found)
    elif isinstance(shape, kinds.LiteralType):
        found["present"][f"{name} choices"] = list(map(str, shape.values))
    else:
        inner = (getattr(shape, part, None) for part in ("item_type", "value_type"))
        for member in (*getattr(shape, "types", ()), *filter(None, inner)):
            _keys(member, name, found)


def _settled(folder):
    """One interval at its second revision, and the next one running, with a finding."""
    bench = ScrapedBench(folder)
    bench.send_schedule(planned(intervals=2))
    bench.feed(steady(75, 4))
    bench.at(1000)
    bench.send([sample(0, 75), sample(999, 75, band_mw=30)])
    bench.repair()
    bench.at(1000)
    return bench


def _service(bench, found):
    # Those of the process are prometheus_client's own, and differ between systems.
    series = [s for s in bench.samples() if not s.name.startswith("agc_process_")]
    found["present"]["metrics"] = sorted({f"{s.name}{{{','.join(s.labels)}}}" for s in series})
    for label in ("outcome", "action", "reading", "status", "finding"):
        values = {s.labels[label] for s in series if label in s.labels}
        found["present"][f"metric label {label}"] = sorted(values)
    with served(bench) as site:
        found["present"]["routes"] = [path for path in _ADDRESSES if site.get(path).status == 200]
    found["present"]["manifest keys"] = list(bench.manifest(FILE_49))
    found["in place"]["interval file"] = list(bench.row(FILE_49))
    for archive in ("archive", "schedule-archive"):
        path = next(bench.data.glob(f"{archive}/*/*.parquet"))
        found["in place"][archive] = pq.read_schema(path).names


def _tables(bench, folder, found):
    for examples in (_ENERGY, _ROMANIA):
        shutil.copytree(examples, folder, dirs_exist_ok=True)
    (folder / "statement.csv").write_bytes(bench.results()[FILE_49])
    levels = ((second / 10, second >= 600) for second in range(1800))
    step = (
        f"{second},{50.2 if raised else 50},{11.6 if raised else 10}" for second, raised in levels
    )
    (folder / "step.csv").write_text("\n".join(["time,frequency_hz,power_mw", *step]))
    no_broker = {"AGC_MQTT_PORT": str(free_port())}
    for command in _TABLES:
        done = agc(*command.split(), cwd=folder, env=no_broker if "check" in command else None)
        assert done.stdout, f"{command}: {done.stderr}"
        found["in place"][f"agc {command}"] = done.stdout.partition("\n")[0].split(",")
    judged = agc(*_TABLES[-1].split(), "--json", cwd=folder)
    found["present"]["agc fcr step --json"] = list(json.loads(judged.stdout))
    declared = folder / "units.csv", folder / "declarations.csv"
    tables = {
        "integrate": api.integrate(folder / "signals.csv", folder / "schedule.csv"),
        "available_energy": api.available_energy(*declared),
        "realised_reserves": api.realised_reserves(*declared, folder / "contracts.csv", rules="ro"),
    }
    for name, table in tables.items():
        found["in place"][f"agc.{name} table"] = [f"{f.name}: {f.type}" for f in table.schema]


def _as_json(found):
    """A line for each owner, so that a change is easy to review."""
    kinds = []
    for kind, owners in found.items():
        lines = (
            f"    {json.dumps(owner)}: {json.dumps(names)}"
            for owner, names in sorted(owners.items())
            if names or kind == "required"
        )
        kinds.append(f'  "{kind}": {{\n' + ",\n".join(lines) + "\n  }")
    return "{\n" + ",\n".join(kinds) + "\n}\n"


if __name__ == "__main__":
    from agc.logs import configure_logs

    configure_logs("error")
    with tempfile.TemporaryDirectory() as scratch:
        print(_as_json(surface(Path(scratch))), end="")
