"""The folder of a contest: what is claimed, its letter and annex, and what is kept apart."""

import shutil
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from msgspec.structs import asdict

from connectors.host.clock import Clock
from connectors.model.fixed_point import EMPTY
from connectors.model.money import amount
from connectors.storage.durable import sha256_of
from connectors.storage.outputs import refuse_managed
from connectors.storage.store import Store
from connectors.tables.writing.csv_text import Dialect, csv_header
from connectors.tables.writing.listing import Labels, csv_lines
from connectors.words import Ask, InputError, Joined, Language, Message, Voice, Words
from realtime.config import Config
from settlement.contest.evidence import write_evidence
from settlement.contest.papers import Paper, reason_of
from settlement.markup import templates
from settlement.month.differences import Differences
from settlement.month.findings import findings_listing, findings_of, known_sum
from settlement.month.jobs import Comparison
from settlement.month.ledger import Status
from settlement.month.pricing import ESTIMATE
from settlement.month.showing import shown_finding
from settlement.month.workbooks import save_comparison

SUMS, FOR_THE_ANALYST = "SHA256SUMS", "not-to-send"
_LETTER = "letter.html"
_REVIEW, _NOT_CLAIMED = f"{FOR_THE_ANALYST}/review.html", f"{FOR_THE_ANALYST}/not-claimed.csv"
_WHY_NOT = [Message(f"contest.why_not.{why}") for why in ("incomplete", "flagged", "unproven")]
# The rest are of this machine, or of what is not claimed.
_FACTS_TO_SEND = {
    Message(f"month.fact.{name}")
    for name in ("statement", "prices", "period", "period_utc", "made", "rules")
}


def write_contest(
    folder: Path,
    store: Store,
    config: Config,
    comparison: Comparison,
    paper: Paper,
    voice: Voice,
    clock: Clock,
) -> tuple[Path, list[Words]]:
    """The folder appears whole or not at all. Returns the file to read first, and notes."""
    ledger, today = comparison.ledger, store.calendar.day_of(clock())
    refuse_managed(folder / SUMS, config.data_dir)
    _refuse_to_replace(folder)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=folder.parent, prefix=".contest-") as scratch:
        staged, found = Path(scratch, "draft"), comparison.differences
        wanted = np.zeros(ledger.status.shape, np.bool_)
        wanted[found.take(found.sound).cells()[:2]] = True
        commands, proven = write_evidence(staged / "evidence", store, ledger, wanted)
        *cells, firsts = found.cells()
        claims = found.sound & np.logical_and.reduceat(proven[tuple(cells)], firsts)
        claimed, apart = found.take(claims), found.take(~claims)
        notes = list(_notes(claimed, apart, paper))
        render = templates(voice, store.calendar, "settlement.contest")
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
            save_comparison(staged / "differences.xlsx", sent, voice)
            shown = [shown_finding(finding, store, config, clock()) for finding in sent.findings]
            write("annex.html", findings=shown, commands=commands)
            enclosed, facts = _hashes(staged), dict(sent.facts)
            write(_LETTER, findings=sent.findings, claimed=claimed, facts=facts, enclosed=enclosed)
        else:
            shutil.rmtree(staged / "evidence")
        remarks = [*notes, paper.warning(today), *comparison.warnings, *comparison.summary]
        write(_REVIEW, remarks=remarks, apart=findings_listing(findings_of(apart), found.currency))
        _list_apart(staged / _NOT_CLAIMED, apart, voice.language)
        (staged / SUMS).write_text("".join(f"{line}\n" for line in _sums(staged)))
        if folder.exists():
            folder.rename(Path(scratch, "earlier"))
        staged.rename(folder)
    return folder / (_LETTER if len(claimed) else _REVIEW), notes


def _hashes(folder: Path) -> dict[str, str]:
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): sha256_of(path) for path in paths}


def _sums(folder: Path) -> list[str]:
    """The lines of SUMS, which is of what is to be sent."""
    apart = SUMS, _REVIEW, _NOT_CLAIMED
    return [f"{digest}  {name}" for name, digest in _hashes(folder).items() if name not in apart]


def _refuse_to_replace(folder: Path) -> None:
    """Only an earlier draft that nobody has changed or added to may be replaced."""
    if not folder.exists():
        return
    if folder.is_dir() and not folder.is_symlink() and folder.resolve() != Path.cwd():
        names, sums = {path.name for path in folder.iterdir()}, folder / SUMS
        if not names:
            return
        if SUMS in names and _sums(folder) == sums.read_text(errors="replace").splitlines():
            return
    raise InputError(Message("contest.folder_in_use", output=Ask("output", folder)))


def _as_sent(comparison: Comparison, claimed: Differences) -> Comparison:
    summary = [Message("contest.contested", number=len(claimed)), *claimed.totals()]
    summary += [ESTIMATE] * bool(claimed.estimated.any())
    facts = [fact for fact in comparison.facts if fact[0] in _FACTS_TO_SEND]
    return Comparison([], summary, [], facts, claimed)


def _notes(claimed: Differences, apart: Differences, paper: Paper) -> Iterator[Words]:
    if not len(claimed):
        yield Message("contest.no_letter")
    else:
        yield Message("contest.contested", number=len(claimed))
        if claimed.currency and (value := known_sum(claimed.value)) != EMPTY:
            worth = {"amount": Decimal(amount(abs(value))), "currency": claimed.currency}
            yield Message("contest.costs_us" if value > 0 else "contest.asks_for", **worth)
        if (claimed.value == EMPTY).any():
            yield Message("contest.amount_blank")
        sender = [f"contest.{key}" for key, given in asdict(paper.parties).items() if not given]
        asks = [Ask(name) for name in ("issued", "reference") if not getattr(paper, name)]
        if blanks := Joined([*sender, *asks]):
            yield Message("contest.blanks", blanks=blanks)
    if len(apart):
        yield Message("contest.not_claimed", number=len(apart), folder=FOR_THE_ANALYST)


def _list_apart(path: Path, apart: Differences, language: Language) -> None:
    why = np.select([apart.status != Status.complete, ~apart.sound], [0, 1], 2)
    listing = [*apart.listing(in_full=True), Labels("not_claimed_because", "", _WHY_NOT, why)]
    dialect: Dialect = "ro" if language == "ro" else "standard"
    with path.open("wb") as file:
        file.write(csv_header([column.name for column in listing], dialect).encode())
        file.writelines(csv_lines(listing, dialect))
