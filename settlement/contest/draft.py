"""The folder of a contest: what is claimed, its letter and annex, and what is kept apart."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from msgspec.structs import asdict

from connectors.host.clock import Clock, system_clock
from connectors.model.errors import InputError
from connectors.model.fixed_point import EMPTY
from connectors.model.money import amount
from connectors.model.text import Language
from connectors.storage.durable import sha256_of
from connectors.storage.outputs import refuse_managed
from connectors.storage.store import Store
from connectors.tables.writing.csv_text import Dialect, csv_header
from connectors.tables.writing.listing import Labels, csv_lines
from connectors.words.voice import Voice
from realtime.config import Config
from settlement.contest.evidence import write_evidence
from settlement.contest.papers import Paper, reason_of
from settlement.markup import templates
from settlement.month.differences import Differences
from settlement.month.findings import findings_listing, known_sum, runs_of
from settlement.month.jobs import Comparison
from settlement.month.ledger import Status
from settlement.month.prices import ESTIMATE
from settlement.month.showing import ShownRun, shown_runs
from settlement.month.workbooks import save_comparison

SUMS, FOR_THE_ANALYST = "SHA256SUMS", "not-to-send"
_WHY_NOT = (
    "our data is incomplete or missing",
    "our result is flagged",
    "the stored signals do not give our figure again",
)
# The rest are of this machine, or of what is not claimed.
_FACTS_TO_SEND = ("Statement", "Prices", "Period", "Period in UTC", "Made", "Version of the rules")


@dataclass(frozen=True)
class Draft:
    claimed: Differences
    apart: Differences
    notes: list[str]


def write_contest(
    folder: Path,
    store: Store,
    config: Config,
    comparison: Comparison,
    paper: Paper,
    language: Language,
    clock: Clock = system_clock,
) -> Draft:
    """The folder appears whole or not at all."""
    ledger, today = comparison.ledger, store.calendar.day_of(clock())
    paper.check(ledger.days[0][0], today)
    refuse_managed(folder / SUMS, config.data_dir)
    _refuse_to_replace(folder)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=folder.parent, prefix=".contest-") as scratch:
        staged, found = Path(scratch, "draft"), comparison.differences
        wanted = np.zeros(ledger.status.shape, np.bool_)
        wanted[found.take(found.sound).cells()[:2]] = True
        bundles, proven = write_evidence(staged / "evidence", store, ledger, wanted)
        *cells, firsts = found.cells()
        claims = found.sound & np.logical_and.reduceat(proven[tuple(cells)], firsts)
        claimed, apart = found.take(claims), found.take(~claims)
        blanks = _blanks(paper)
        notes = [*_notes(claimed, apart, blanks), *paper.warnings(today)]
        render = templates(Voice(language), store.calendar, "settlement.contest")
        context = {
            "paper": paper,
            "parties": paper.parties,
            "ledger": ledger,
            "currency": found.currency,
            "known_sum": known_sum,
            "reason_of": reason_of,
        }

        def write(name: str, **values: object) -> None:
            html = render.get_template(Path(name).name).render(context | values)
            (staged / name).parent.mkdir(exist_ok=True)
            (staged / name).write_text(html, "utf-8", "replace")

        if len(claimed):
            sent = _as_sent(comparison, claimed)
            save_comparison(staged / "differences.xlsx", sent, language)
            runs: Sequence[ShownRun] = shown_runs(sent.runs, store, config, clock())
            commands = [bundle.command(store.calendar.zone.key) for bundle in bundles]
            write("annex.html", runs=runs, commands=commands)
            write(
                "letter.html",
                runs=runs,
                claimed=claimed,
                facts=dict(sent.facts),
                enclosed=_hashes(staged),
            )
        else:
            shutil.rmtree(staged / "evidence")
        remarks = [*notes, *ledger.damage_warnings, *comparison.warnings, *comparison.summary]
        write(
            f"{FOR_THE_ANALYST}/review.html",
            remarks=remarks,
            apart=findings_listing(runs_of(apart), found.currency),
        )
        _list_apart(staged / FOR_THE_ANALYST / "not-claimed.csv", apart, language)
        sums = (
            f"{digest}  {name}\n"
            for name, digest in _hashes(staged).items()
            if not name.startswith(FOR_THE_ANALYST)
        )
        (staged / SUMS).write_text("".join(sums))
        if folder.exists():
            folder.rename(Path(scratch, "earlier"))
        staged.rename(folder)
    return Draft(claimed, apart, notes)


def _hashes(folder: Path) -> dict[str, str]:
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): sha256_of(path) for path in paths}


def _refuse_to_replace(folder: Path) -> None:
    """Only an earlier draft that nobody has changed or added to may be replaced."""
    if not folder.exists():
        return
    if folder.is_dir() and not folder.is_symlink() and folder.resolve() != Path.cwd():
        names = {path.name for path in folder.iterdir()}
        if not names:
            return
        if SUMS in names:
            ours = {SUMS, *(f"{FOR_THE_ANALYST}/{n}" for n in ("review.html", "not-claimed.csv"))}
            there = [
                f"{digest}  {name}" for name, digest in _hashes(folder).items() if name not in ours
            ]
            if there == (folder / SUMS).read_text(errors="replace").splitlines():
                return
    raise InputError(
        f"--output {folder} is in use, or holds a draft that was changed. Name a new folder"
    )


def _as_sent(comparison: Comparison, claimed: Differences) -> Comparison:
    summary = [
        f"Figures contested: {len(claimed)}.",
        *claimed.totals(),
        *[ESTIMATE] * bool(claimed.estimated.any()),
    ]
    facts = [fact for fact in comparison.facts if fact[0] in _FACTS_TO_SEND]
    return Comparison(
        replace(claimed, ledger=replace(claimed.ledger, damaged={})), False, summary, [], facts, []
    )


def _blanks(paper: Paper) -> list[str]:
    sender = [f"contest.{key}" for key, value in asdict(paper.parties).items() if not value]
    return [*sender, *["--issued"] * (not paper.issued), *["--reference"] * (not paper.reference)]


def _notes(claimed: Differences, apart: Differences, blanks: Sequence[str]) -> Iterator[str]:
    if not len(claimed):
        yield "No difference rests on complete, unflagged data of ours, so there is no letter."
    else:
        yield f"Figures contested: {len(claimed)}."
        if claimed.currency and (value := known_sum(claimed.value)) != EMPTY:
            worth = f"{amount(abs(value))} {claimed.currency}"
            costs = f"The statement favours us on balance: a correction would cost us {worth}."
            yield costs if value > 0 else f"The letter asks for {worth}."
        if (claimed.value == EMPTY).any():
            yield "Not every figure has a price, so the amount claimed has a blank."
        if blanks:
            yield f"The letter has blanks to fill in, for: {', '.join(blanks)}."
    if len(apart):
        yield f"Figures not claimed: {len(apart)}. They are in {FOR_THE_ANALYST}/, with the reason."


def _list_apart(path: Path, apart: Differences, language: Language) -> None:
    why = np.select([apart.status != Status.complete, ~apart.sound], [0, 1], 2)
    listing = [*apart.listing(in_full=True), Labels("not_claimed_because", "", _WHY_NOT, why)]
    dialect: Dialect = "ro" if language == "ro" else "standard"
    with path.open("wb") as file:
        file.write(csv_header([column.name for column in listing], dialect).encode())
        file.writelines(csv_lines(listing, dialect))
