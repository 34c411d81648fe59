"""Ids that are made from a beginning and a name are in the catalogue."""

import re
from typing import get_args, get_type_hints

import pytest

from connectors.words.catalogue import domain
from reserves.fcr.campaign.checklist import Item
from reserves.fcr.campaign.dossier import DOCUMENTS
from reserves.fcr.campaign.file import Declarations, Unit
from reserves.fcr.trials.droop import SIDE_ERRORS
from reserves.fcr.trials.job import Kind
from reserves.fcr.verdicts import Verdict
from tests.support.cli import ROOT


def spelt(pattern, *files):
    paths = [path for each in files for path in (ROOT / "reserves" / "fcr").glob(each)]
    return {name for path in paths for name in re.findall(pattern, path.read_text("utf-8"))}


def named(section):
    keys = (key.split(".") for key in domain("fcr").entries)
    return {key[2] for key in keys if key[1] == section and key[2:]}


JUDGING = "analysis/*.py", "trials/*.py", "recording/gridded.py", "verdicts.py"
RULES = spelt(r'Rule\(\s*"(\w+)"', *JUDGING) | {rule.key for rule in SIDE_ERRORS.values()}
NAMES = {
    "answers": Verdict,
    "checklist": [*Declarations.__struct_fields__, *spelt(r'measured\("(\w+)"', "campaign/*.py")],
    "criteria": RULES,
    "documentation": DOCUMENTS,
    "evidence": get_args(get_type_hints(Item)["evidence"]),
    "figures": spelt(r'Figure\([^,]+, "(\w+)"', "report/results.py"),
    "qualifications": get_args(get_type_hints(Unit)["qualification"]),
    # Where the tests are judged, a name with an underscore is a rule's or a reason's.
    "reasons": spelt(r'"([a-z]+_[a-z_]+|gap|bridged)"', *JUDGING) - RULES - set(Verdict),
    "tests": [*get_args(Kind), "step_up", "step_down"],
    "verdicts": [*Verdict, "missing"],
}


@pytest.mark.parametrize("section", NAMES)
def test_every_name_has_an_entry_and_every_entry_a_name(section):
    assert set(NAMES[section]) == named(section)
