"""A campaign as rows for a table."""

from collections.abc import Iterator

from connectors.words import Message, Words
from reserves.fcr.campaign.dossier import DOCUMENTS, Dossier
from reserves.fcr.report.notation import PLAIN

HEADER = ("requirement", "applies_to", "droop_pct", "clause", "verdict")


def rows(dossier: Dossier) -> Iterator[tuple[Words, ...]]:
    for r in dossier.requirements:
        droop = Message("fcr.another_droop") if r.needs_another_droop else PLAIN.number(r.droop_pct)
        shown = "missing" if r.is_missing else r.verdict
        yield Message(f"fcr.tests.{r.key}"), r.provider.name, droop, r.clause, shown
    # Of the rest, only what stands in the way of a pass.
    for each in dossier.evidence:
        if (verdict := each.judged.assessment.verdict) != "pass":
            droop = PLAIN.number(each.entry.droop_pct)
            yield each.entry.file, each.provider.name, droop, "", verdict
    for item in dossier.checklist:
        if item.verdict != "pass":
            shown = "missing" if item.is_unanswered else item.verdict
            yield Message(f"fcr.checklist.{item.key}"), "", "", item.clause, shown
    for key in dossier.missing_documents:
        yield Message(f"fcr.documentation.{key}"), "", "", DOCUMENTS[key], "missing"
    yield Message("fcr.report.overall"), "", "", "", dossier.verdict
