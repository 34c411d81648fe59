import io
import shlex
import sys

import pytest

from agc.api.reserves import available_energy, realised_reserves
from agc.cli import build_app
from agc.output import print_table
from connectors.tables.writing.listing import csv_lines, text_rows
from reserves.available import table as available_table
from reserves.realised import settlement
from reserves.results import as_listing
from tests.reserves.portfolio import (
    EXAMPLES,
    case_files,
    contract,
    flags,
    input_files,
    quietly,
    whole_hour,
)
from tests.support.cli import CASES, agc, csv_rows

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROMANIA = flags(case_files("romania"))


def comparable(rows, names):
    return sorted([float(row[n]) if n.endswith("_mw") else row[n] for n in names] for row in rows)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["available", *ROMANIA[:4]], "romania/expected-available.csv"),
        (["realised", "--rules", "ro", *ROMANIA], "romania/expected-realised.csv"),
        (
            ["realised", "--rules", "ro", *flags(case_files("portfolios"))],
            "portfolios/expected-realised.csv",
        ),
        (
            ["realised", "--rules", "md", *flags(case_files("moldova"))],
            "moldova/expected-realised.csv",
        ),
    ],
)
def test_results_match_the_reference_cases(arguments, expected):
    wanted = csv_rows((CASES / expected).read_text())
    assert comparable(csv_rows(agc(*arguments).stdout), wanted[0]) == comparable(wanted, wanted[0])


@pytest.mark.parametrize(("rules", "case"), [("ro", "romania"), ("md", "moldova")])
@pytest.mark.parametrize("view", ["hours", "intervals", "units"])
def test_realised_does_not_depend_on_the_size_of_a_block(monkeypatch, rules, case, view):
    whole = quietly(realised_reserves, *case_files(case), rules=rules, view=view)
    monkeypatch.setattr(settlement, "_CELLS_PER_BLOCK", 1)
    assert quietly(realised_reserves, *case_files(case), rules=rules, view=view) == whole


def test_available_does_not_depend_on_the_size_of_a_batch(monkeypatch):
    whole = quietly(available_energy, *case_files("romania")[:2])
    monkeypatch.setattr(available_table, "_DECLARATIONS_PER_BATCH", 5)
    assert quietly(available_energy, *case_files("romania")[:2]) == whole


@pytest.mark.parametrize(("rules", "case"), [("ro", "romania"), ("md", "moldova")])
def test_every_reserve_that_does_not_count_cites_a_clause(rules, case):
    rows = quietly(realised_reserves, *case_files(case), rules=rules, view="units")
    assert {row["reason"][-1:] for row in rows if row["counted_mw"] == 0} == {")"}


def test_the_fast_csv_is_what_print_table_writes(tmp_path, capsys):
    unit = {"unit": '=Ș,"1"'}
    files = input_files(tmp_path, "ro", [contract("fast", "up", 9)], whole_hour(**unit)[:3], [unit])
    (batch,) = realised_reserves(*files, rules="ro", view="units").to_batches()
    print_table(batch.schema.names, text_rows(as_listing(batch)))
    assert (
        capsys.readouterr().out.partition("\n")[2]
        == b"".join(csv_lines(as_listing(batch))).decode()
    )


def test_the_table_converts_to_pandas():
    frame = available_energy(*case_files("romania")[:2]).to_pandas()
    assert frame["available_mw"].sum() == sum(
        float(row["available_mw"])
        for row in csv_rows((CASES / "romania/expected-available.csv").read_text())
    )


def test_a_terminal_gets_aligned_columns(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stdout", Terminal())
    build_app()(["realised", "--rules", "ro", *map(str, ROMANIA)], standalone_mode=False)
    assert sys.stdout.getvalue().startswith("participant  start    ")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--detail", "--by-interval"], "give only one of"),
        (["--scale", "nff_mw=0.001"], "no file was read with a column of that name"),
        (["--fcr-recording", "U1=a.csv"], "only under the rules md"),
        (["--annex", "out", "--received", "2026-03-31"], "cannot be received on 2026-03-31"),
    ],
)
def test_bad_usage_exits_2_with_no_results(tmp_path, more, message):
    done = agc("realised", "--rules", "ro", *ROMANIA, *more, cwd=tmp_path)
    assert (done.returncode, done.stdout, message in done.stderr) == (2, "", True)


def example_commands():
    text = (EXAMPLES / "README.md").read_text().replace("\\\n", "")
    return [shlex.split(line)[1:] for line in text.splitlines() if line.startswith("agc ")]


@pytest.mark.parametrize("arguments", example_commands(), ids=lambda words: words[-1])
def test_each_example_prints_results(tmp_path, monkeypatch, capsys, arguments):
    monkeypatch.chdir(EXAMPLES)
    build_app()(
        [str(tmp_path) if word == "out" else word for word in arguments], standalone_mode=False
    )
    assert csv_rows(capsys.readouterr().out)
