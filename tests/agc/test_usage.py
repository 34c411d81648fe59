"""Help and mistakes of usage, in either language."""

import pytest

from tests.support.cli import agc

FILES = ("integrate", "a.csv", "--schedule", "b.csv")


@pytest.mark.parametrize(
    ("arguments", "english", "romanian"),
    [
        (("integrate", "a.csv"), "Missing '--schedule'", "Lipsește '--schedule'"),
        ((*FILES, "--methd"), "--methd; did you mean '--method'?", "Nu există opțiunea --methd"),
        ((*FILES, "--method", "x"), "'--method': give time or mean", "dați time sau mean"),
        ((*FILES, "--max-hold", "1,000"), "write 1.000 or 1000", "scrieți 1.000 sau 1000"),
        ((*FILES, "c.csv"), "extra arguments: c.csv", "Argumente în plus: c.csv"),
        ((*FILES, "--sheet"), "'--sheet' needs a value", "'--sheet' cere o valoare"),
        (("serve", "--port", "x"), "from 0 to 65535", "între 0 și 65535"),
        (("fcr", "stp"), "did you mean 'step'?", "Nu există comanda 'stp'"),
        (("fcr", "signal", "x"), "give step-up, step-down", "dați step-up, step-down"),
        (FILES, "a.csv: No such file", "a.csv: Fișierul sau dosarul nu există"),
        (("gaps", "--config", "a.toml"), "no such settings file", "fișierul de setări nu există"),
    ],
)
def test_a_mistake_is_named_in_the_readers_language(tmp_path, arguments, english, romanian):
    for flags, words in (((), english), (("--language", "ro"), romanian)):
        done = agc(*flags, *arguments, cwd=tmp_path)
        assert (done.returncode, words in done.stderr) == (2, True), done.stderr


def test_the_help_follows_the_language():
    assert "Opțiuni:" in (text := agc("fcr", "step", "--language=ro", "-h").stdout)
    assert "Puterea instalată. [obligatoriu]" in text
    assert "Installed power. [required]" in agc("fcr", "step", "-h").stdout
