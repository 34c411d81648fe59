import re

import jinja2
import pytest

from agc.web.pages.attention import REMEDIES
from agc.web.pages.cells import LOOKS
from connectors.model.translation import catalogue, say
from realtime.results.doubts import DOUBTS
from settlement.month.causes import CAUSE_TEXTS
from tests.support.cli import ROOT


def said_in_templates():
    for path in [*ROOT.glob("agc/web/templates/*.html"), *ROOT.glob("settlement/**/*.html")]:
        for call in jinja2.Environment().parse(path.read_text()).find_all(jinja2.nodes.Call):
            if getattr(call.node, "name", "") == "_" and hasattr(call.args[0], "value"):
                yield call.args[0].value


def test_every_fixed_sentence_has_its_romanian():
    texts = {
        *said_in_templates(),
        *REMEDIES.values(),
        *filter(None, CAUSE_TEXTS),
        *(look.meaning for look in LOOKS.values()),
        *(text for doubt in DOUBTS.values() for text in doubt),
    }
    unknown = [text for text in texts if text not in catalogue()]
    sentences = [part for text in unknown for part in re.split(r"(?<=\.) (?=[A-Z])", text)]
    assert len(texts) > 150
    assert [sentence for sentence in sentences if sentence not in catalogue()] == []


def test_both_languages_have_the_same_gaps():
    gaps = re.compile(r"\{\w+\}").findall
    assert [en for en, ro in catalogue().items() if sorted(gaps(en)) != sorted(gaps(ro))] == []


@pytest.mark.parametrize(
    ("english", "romanian"),
    [
        ("Agree: 3. Differ: 2.", "Concordă: 3. Diferă: 2."),
        ("Statement less ours: -8.30 lei.", "Nota minus noi: -8,30 lei."),
        ("Units only in the statement: U1.5, up.", "Unități doar în notă: U1.5, up."),
        ("Time (Europe/Bucharest, UTC+02:00)", "Ora (Europe/Bucharest, UTC+02:00)"),
        ("3 complete, 1 no_file", "complete 3, fără fișier 1"),
        ("Nobody wrote {this} down.", "Nobody wrote {this} down."),
    ],
)
def test_figures_get_commas_and_names_stay_as_they_are(english, romanian):
    assert (say("ro", english), say("en", english)) == (romanian, english)
