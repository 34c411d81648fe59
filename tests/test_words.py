"""The catalogues against each other and against the code."""

import ast
import re
from functools import cache
from string import Formatter

import pytest
import typer.main

from agc.cli import build_app
from agc.usage import help_of
from connectors.words import catalogue
from connectors.words.controls import flag_of
from tests.support.cli import ROOT

PACKAGES = ("agc", "settlement", "reserves", "realtime", "connectors")
DOMAINS = sorted(path.stem for path in catalogue.FOLDER.glob("*.po"))
ENTRIES = {key: entry for name in DOMAINS for key, entry in catalogue.domain(name).entries.items()}


def files(pattern):
    return [path for package in PACKAGES for path in sorted((ROOT / package).rglob(pattern))]


@cache
def nodes():
    """Of the source, each with its place. Docstrings are left out."""
    found = []
    for path in files("*.py"):
        every = list(ast.walk(ast.parse(path.read_text())))
        docstrings = {id(node.value) for node in every if isinstance(node, ast.Expr)}
        found += [
            (f"{path.relative_to(ROOT)}:{getattr(node, 'lineno', 0)}", node)
            for node in every
            if not (isinstance(node, ast.Constant) and id(node) in docstrings)
        ]
    return found


def is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def calls(*names):
    for place, node in nodes():
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in names and node.args:
            yield place, node


def gaps(text):
    return {(name, spec, how) for _, name, spec, how in Formatter().parse(text) if name is not None}


def names_in(entry):
    return {gap[0] for form in entry.english for gap in gaps(form)}


def commands(command=None, path=("agc",)):
    command = command or typer.main.get_command(build_app())
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, (*path, name))


def faults_of(entry):
    english, romanian = ([gaps(form) for form in forms] for forms in entry[:2])
    if not entry.is_settled or len(romanian) != (3 if len(english) > 1 else 1):
        return "missing translation"
    # The singular may say "one" in words, in either language.
    loose = {gap for gap in english[-1] if gap[0] == "count" and len(english) > 1}
    is_alike = all(form == english[-1] for form in romanian[1:])
    return None if is_alike and romanian[0] | loose == english[0] | loose else "placeholders differ"


def test_every_entry_is_translated_with_the_same_placeholders():
    assert {key: fault for key, entry in ENTRIES.items() if (fault := faults_of(entry))} == {}


@pytest.mark.parametrize(
    ("english", "romanian", "fault"),
    [
        (["{unit}"], ["{unitate}"], "placeholders differ"),
        (["{share:.1f} %"], ["{share} %"], "placeholders differ"),
        (
            ["a row", "{count} rows"],
            ["un rând", "{count} rânduri", "rânduri"],
            "placeholders differ",
        ),
        (["a row", "{count} rows"], ["un rând", "{count} rânduri"], "missing translation"),
        (["a row"], [""], "missing translation"),
    ],
)
def test_a_faulty_entry_is_noticed(english, romanian, fault):
    assert faults_of(catalogue.Entry(english, romanian, all(romanian))) == fault


def test_an_entry_lies_in_the_file_that_its_id_names_and_only_once():
    for name in DOMAINS:
        ids = re.findall(r'^msgctxt "(.*)"', (catalogue.FOLDER / f"{name}.po").read_text(), re.M)
        assert len(ids) == len(set(ids))
        assert {key.partition(".")[0] for key in ids} == {name}


def test_every_message_is_in_the_catalogue_and_is_given_its_values():
    """`cell` is given by the table that refuses it."""
    wrong = []
    for place, call in calls("Message"):
        if is_text(call.args[0]):
            entry, given = ENTRIES.get(call.args[0].value), {k.arg for k in call.keywords}
            wanted = entry and names_in(entry) | ({"count"} if len(entry.english) > 1 else set())
            if entry is None or (None not in given and not wanted - {"cell"} <= given):
                wrong.append((place, call.args[0].value))
    for path in files("*.html"):
        used = re.findall(r"""\b_\(\s*["']([\w.-]+)["']\s*[,)]""", path.read_text())
        wrong += [(path.name, key) for key in used if key not in ENTRIES]
    assert wrong == []


def test_every_entry_is_used():
    texts = {node.value for _, node in nodes() if is_text(node)}
    for path in files("*.html"):
        texts |= set(re.findall(r"""["']([\w.-]+)["']""", path.read_text()))
    for path, command in commands():
        texts |= {help_of(path, each).id for each in (None, *command.params)} | {"help.agc:help"}
    # An id may be made from a beginning and a name, as in f"flag.{name}".
    beginnings = tuple(
        text for text in texts if re.fullmatch(r"(?!help\.)\w+\.([\w.-]+[._])?", text)
    )
    assert [key for key in ENTRIES if key not in texts and not key.startswith(beginnings)] == []


def test_every_command_and_flag_has_help():
    wanted = {help_of(path, p).id for path, command in commands() for p in (None, *command.params)}
    assert wanted - set(ENTRIES) == set()


def test_every_remedy_names_an_option_that_exists():
    flags = {flag for _, command in commands() for each in command.params for flag in each.opts}
    asked = [(place, call.args[0].value) for place, call in calls("Ask") if is_text(call.args[0])]
    assert len(asked) > 10
    assert [(place, option) for place, option in asked if flag_of(option) not in flags] == []


def test_no_flag_is_spelt_below_the_faces():
    spelt = [
        place
        for place, node in nodes()
        if is_text(node) and re.search(r"(?<![\w-])--[a-z]", node.value)
        if not place.startswith(("agc/", "connectors/words/"))
    ]
    assert spelt == []


def test_no_error_or_note_is_worded_in_the_source():
    worded = [
        place
        for place, call in calls("InputError", "ParameterError", "note")
        if is_text(call.args[0]) or isinstance(call.args[0], ast.JoinedStr | ast.BinOp)
    ]
    assert worded == []
