"""The manual against the code. The tests of settings, metrics and alerts check their own pages."""

import re
import shlex
import shutil

import typer.main

from agc.cli import build_app
from agc.settings.shape import Settings
from connectors.payloads.refusals import REASONS
from realtime.kernel.fast.result_arrays import Flag
from tests.support.cli import ROOT, agc, csv_rows

PAGES = {path: path.read_text() for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}


def page(name):
    return PAGES[ROOT / "docs" / f"{name}.md"]


def first_column(name, heading):
    section = page(name).partition(f"## {heading}\n")[2].partition("\n## ")[0]
    return set(re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| ([^|]+)", section, re.M))))


def commands(text):
    blocks = "".join(re.findall(r"```sh\n(.*?)```", text, re.S))
    return [shlex.split(line)[1:] for line in blocks.splitlines() if line.startswith("agc ")]


ROOT_COMMAND = typer.main.get_command(build_app())


def command_of(words):
    command = ROOT_COMMAND
    while words and words[0] in getattr(command, "commands", ()):
        command, words = command.commands[words[0]], words[1:]
    return command, words


def options_of(command):
    own = {name for parameter in command.params for name in parameter.opts}
    return own.union(*map(options_of, getattr(command, "commands", {}).values()))


def test_every_flag_and_refusal_is_listed():
    assert first_column("calculation", "Flags") == set(Flag.__members__)
    assert first_column("formats", "Refusals") == set(REASONS)


def test_the_defaults_are_those_of_the_code():
    listed = re.findall(r"^\| `([\w.]+)` \| `?([^|`]+?)`? \|", page("settings"), re.M)
    assert len(listed) > 20
    for key, text in listed:
        default = Settings()
        for name in key.split("."):
            default = getattr(default, name)
        assert (key, text) == (key, str(default).removesuffix(".0"))


def test_every_command_in_a_block_is_accepted():
    every = [words for text in PAGES.values() for words in commands(text)]
    assert len(every) > 30
    for words in every:
        command, rest = command_of(words)
        assert not hasattr(command, "commands"), words
        command.make_context(words[0], rest)


def test_every_command_and_option_in_a_sentence_exists():
    quoted = re.findall(r"`((?:agc |--)[^`]+)`", "".join(PAGES.values()))
    assert len(quoted) > 100
    for text in quoted:
        command, rest = command_of(text.split()[1:] if text.startswith("agc ") else [])
        assert not (hasattr(command, "commands") and rest and rest[0].isalpha()), text
        pips = {"--no-index", "--find-links", "--help"}
        assert set(re.findall(r"--[a-z-]+", text)) <= options_of(command) | pips, text


def test_every_link_leads_somewhere():
    for path, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            linked = (path.parent / target).resolve() if target else path
            headings = re.findall(r"^#+ (.+)", PAGES.get(linked, ""), re.M)
            anchors = {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}
            assert linked.exists(), (path.name, target)
            assert anchor in {"", *anchors}, (path.name, target, anchor)


def test_the_first_figure_is_as_the_guide_says():
    rows = csv_rows(agc(*commands(page("first-figure"))[0], cwd=ROOT).stdout)
    figures = {(row["ersc_mwh"], row["ersr_mwh"], row["pp_mw"]) for row in rows}
    assert figures == {("3.000000", "1.500000", "206.000000")}


def test_a_month_is_closed_as_the_guide_says(tmp_path):
    folder = shutil.copytree(ROOT / "examples/month", tmp_path / "october")
    done = {}
    for words in commands(page("month-end")):
        done[words[0]] = run = agc(*words, cwd=folder)
        assert run.returncode == (words[0] == "reconcile"), run.stderr
        if words[0] == "init":
            (folder / "data/schedules").mkdir(parents=True, exist_ok=True)
            shutil.copy(folder / "schedule.csv", folder / "data/schedules")
    findings = csv_rows(done["reconcile"].stdout)
    assert (len(findings), findings[0]["value_net"]) == (4, "-8638.33")
    assert (folder / "contest/letter.html").exists()
