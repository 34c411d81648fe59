"""The campaign file: the unit, its sites, the recordings and the tester's statements."""

import difflib
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from connectors.tables.formats.decoding import to_utf8
from connectors.tables.options import OPTIONS, DateOrder, DecimalMark, ReadOptions
from connectors.words import InputError, Language, Message, Words
from connectors.words.validation import cause_and_path
from reserves.fcr.analysis.relay import Control
from reserves.fcr.limits import ACTIVATION_S, MAX_DROOP_PCT, MIN_DROOP_PCT, Setting
from reserves.fcr.trials.job import Kind, Trial

_Name = Annotated[str, msgspec.Meta(pattern=r"\S")]
_Positive = Annotated[float, msgspec.Meta(gt=0, le=1e6)]


class _Section(msgspec.Struct, forbid_unknown_fields=True, frozen=True):
    pass


class Provider(_Section, frozen=True):
    """A site, or the unit as a whole."""

    name: _Name
    pn_mw: _Positive
    description: str = ""
    control: Control | None = None


class Unit(Provider, frozen=True, kw_only=True):
    kind: Literal["UFR", "GFR"]
    qualification: Literal["single", "by_site", "aggregate"]
    operator: str = ""


class Entry(_Section, frozen=True):
    test: Kind
    file: _Name
    droop_pct: Annotated[float, msgspec.Meta(ge=MIN_DROOP_PCT, le=MAX_DROOP_PCT)]
    site: str | None = None
    frequency: str | None = None
    injection: bool = False
    site_columns: tuple[str, ...] = ()
    limit_s: _Positive = ACTIVATION_S
    timezone: str = ReadOptions.timezone
    columns: dict[str, str] = {}
    scale: dict[str, float] = {}
    offset: dict[str, float] = {}
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    ignore: tuple[str, ...] = ()


_READING_KEYS = OPTIONS.keys() & set(Entry.__struct_fields__)


class Declarations(_Section, frozen=True):
    """None is unanswered, which is not the same as no."""

    proportional_controller: bool | None = None
    single_tso: bool | None = None
    proportional_below_200_mhz: bool | None = None
    dispatch_centre: bool | None = None
    scada_active_power: bool | None = None
    scada_reactive_power: bool | None = None
    scada_voltage: bool | None = None
    scada_frequency: bool | None = None
    scada_fcr_status: bool | None = None
    scada_droop: bool | None = None
    scada_scheduled_power: bool | None = None
    scada_islanding: bool | None = None
    scada_central_frequency: bool | None = None
    staircase_dead_band_zero: bool | None = None
    long_run_dead_band_5_mhz: bool | None = None
    long_run_status_sent: bool | None = None
    local_monitoring: bool | None = None


class Picture(_Section, frozen=True):
    file: _Name
    caption: _Name


class Documentation(_Section, frozen=True):
    tester: str = ""
    date: str = ""  # A TOML date arrives here as its text.
    measurement_scheme: str = ""
    transducers: str = ""
    acquisition: str = ""
    control_scheme: str = ""
    conclusion: str = ""
    pictures: tuple[Picture, ...] = ()
    attestation: str = ""


class Campaign(_Section, frozen=True):
    unit: Unit
    language: Language = "en"
    simulated: bool = False
    sites: tuple[Provider, ...] = ()
    recordings: tuple[Entry, ...] = ()
    declarations: Declarations = Declarations()
    documentation: Documentation = Documentation()

    @property
    def qualified(self) -> tuple[Provider, ...]:
        """Those that each need their own steps and staircases (8.5 to 8.7)."""
        return self.sites if self.unit.qualification == "by_site" else (self.unit,)

    def provider(self, entry: Entry) -> Provider:
        return next((site for site in self.sites if site.name == entry.site), self.unit)

    def trial(self, entry: Entry, folder: Path) -> Trial:
        provider = self.provider(entry)
        return Trial(
            entry.test,
            folder / entry.file.replace("\\", "/"),
            Setting(provider.pn_mw, entry.droop_pct),
            ReadOptions(**{name: getattr(entry, name) for name in _READING_KEYS}),
            entry.frequency,
            entry.injection,
            provider.control or self.unit.control,
            entry.site_columns,
            entry.limit_s,
        )


def read_campaign(path: Path) -> Campaign:
    try:
        text = to_utf8(path, path.read_bytes(), encoding=None).decode()
    except InputError:
        # The reader's own advice is about tables and their options.
        raise InputError(Message("fcr.campaign.not_text"), path) from None
    try:
        campaign = msgspec.convert(msgspec.to_builtins(tomllib.loads(text)), Campaign)
    except tomllib.TOMLDecodeError as error:
        raise InputError(Message("fcr.campaign.not_toml", cause=str(error)), path) from None
    except msgspec.ValidationError as error:
        raise InputError(_explained(error), path) from None
    if fault := _fault(campaign):
        raise InputError(fault, path)
    return campaign


def _explained(error: msgspec.ValidationError) -> Words:
    cause, key = cause_and_path(str(error))
    # People count the [[recordings]] of a file from 1.
    key = re.sub(r"\[(\d+)\]", lambda m: f"[{int(m[1]) + 1}]", key).removeprefix("$.")
    problem = Message("validation.at", cause=cause, path=key) if key else cause
    if isinstance(cause, Message) and cause.id == "validation.unknown":
        unknown = cause.values["field"]
        sections = (Campaign, Unit, Entry, Declarations, Documentation, Picture)
        keys = {name for section in sections for name in section.__struct_fields__} - {unknown}
        if close := difflib.get_close_matches(unknown, sorted(keys), n=1):
            return Message("fcr.campaign.misspelt", problem=problem, near=close[0])
    return problem


def _fault(campaign: Campaign) -> Message | None:
    unit, names = campaign.unit, [site.name for site in campaign.sites]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        return Message("fcr.campaign.site_twice", name=twice[0])
    if unit.qualification == "single" and (len(names) > 1 or unit.kind == "GFR"):
        return Message("fcr.campaign.not_single")
    if unit.qualification != "single" and len(names) < 2:
        return Message("fcr.campaign.needs_sites", qualification=unit.qualification)
    seen = set()
    for number, entry in enumerate(campaign.recordings, 1):
        place = Message("fcr.campaign.entry", number=number, file=entry.file)
        own_test = unit.qualification == "by_site" and entry.test in ("step", "droop")
        if entry.site is None and own_test:
            return Message("fcr.campaign.needs_site", test=entry.test).at(place)
        if entry.site is not None and entry.site not in names:
            return Message("fcr.campaign.no_such_site", name=entry.site).at(place)
        if entry.site is not None and not own_test:
            return Message("fcr.campaign.needless_site").at(place)
        evidence = (entry.test, entry.file, entry.sheet, tuple(sorted(entry.columns.items())))
        if evidence in seen:
            return Message("fcr.campaign.file_twice", test=entry.test).at(place)
        seen.add(evidence)
    return None
