"""Everything that a campaign establishes, ready to be printed."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from reserves.fcr.campaign.annex import AnnexRow, annex_rows
from reserves.fcr.campaign.checklist import Item, checklist
from reserves.fcr.campaign.file import Campaign, read_campaign
from reserves.fcr.campaign.qualification import JudgedEntry, Requirement, judge, requirements
from reserves.fcr.verdicts import Verdict, combined

# The tester's own part of the documentation, and the clause that asks for each item.
DOCUMENTS = {
    "measurement_scheme": "8.19",
    "transducers": "8.19",
    "acquisition": "8.19",
    "control_scheme": "8.17 a",
    "conclusion": "8.19",
    "tester": "9.3",
    "attestation": "9.3",
    "date": "8.18",
    "pictures": "8.17 a, 9.3",
    "setpoint": "8.3",
    "site_powers": "8.9 c iii",
}


@dataclass(frozen=True)
class Dossier:
    campaign: Campaign
    folder: Path
    evidence: list[JudgedEntry]
    requirements: list[Requirement]
    checklist: list[Item]
    annex: list[AnnexRow]

    @classmethod
    def of(cls, campaign: Campaign, folder: Path, evidence: list[JudgedEntry]) -> "Dossier":
        required = requirements(campaign, evidence)
        items = checklist(campaign, evidence, required)
        return cls(campaign, folder, evidence, required, items, annex_rows(campaign, required))

    @classmethod
    def read(cls, path: Path) -> "Dossier":
        """From a campaign file, and the recordings that it names."""
        campaign, folder = read_campaign(path), path.parent
        evidence = [judge(campaign, n, e, folder) for n, e in enumerate(campaign.recordings, 1)]
        return cls.of(campaign, folder, evidence)

    @cached_property
    def missing_documents(self) -> list[str]:
        written = self.campaign.documentation
        is_aggregate = self.campaign.unit.qualification == "aggregate"
        steps = [each.judged for each in self.evidence if each.steps and is_aggregate]
        shown = {
            "pictures": bool(written.pictures),
            "setpoint": all(e.judged.traces.setpoint_mw is not None for e in self.evidence),
            "site_powers": all(len(judged.traces.sites) > 1 for judged in steps),
        }
        return [
            key
            for key in DOCUMENTS
            if not (shown[key] if key in shown else getattr(written, key).strip())
        ]

    @property
    def verdict(self) -> Verdict:
        """Every recording that is listed counts, required or not."""
        return combined(
            [
                *(each.judged.assessment.verdict for each in self.evidence),
                *(requirement.verdict for requirement in self.requirements),
                *(item.verdict for item in self.checklist),
                *(Verdict.NOT_ASSESSABLE for _ in self.missing_documents),
            ]
        )
