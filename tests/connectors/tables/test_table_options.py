import subprocess
import sys

import pytest
import typer

from agc.commands.table_options import with_table_options
from connectors.inputs.signals import read_signals
from connectors.words import ENGLISH, InputError
from tests.connectors.tables.files import signal_rows


def run(files, *flags, without=()):
    def command(*, options):
        rows, account = read_signals(files.path("Ora;x\n01/02/2026 10:00;0,5\n"), options)
        options.refuse_unused([account])
        return signal_rows(rows)

    app = typer.Typer()
    app.command()(with_table_options(without=without)(command))
    return app(list(flags), standalone_mode=False)


NEEDED = ("--unit", "U1", "--column", "n_pct=x", "--date-order", "mdy", "--scale", "N=50")


def test_the_flags_reach_the_reader(files):
    rows = run(files, *NEEDED, "--offset", "n_pct=50", "--timezone", "UTC")
    assert rows == [("U1", "2026-01-02T10:00:00Z", 75)]


@pytest.mark.parametrize(
    ("flag", "value", "message"),
    [
        ("--column", "x", "NAME=HEADING"),
        ("--column", "n_pct=y", "given twice"),
        ("--offset", "n_pct=nan", "--offset must be a finite number"),
        ("--offset", "n_ptc=50", "--offset n_ptc: no file was read with"),
        ("--decimal", ";", "--decimal is"),
        ("--date-order", "ymd", "dmy or mdy"),
        ("--timezone", "Bucharest", "unknown time zone"),
    ],
)
def test_a_wrong_flag_is_bad_input(files, flag, value, message):
    with pytest.raises(InputError, check=lambda error: message in ENGLISH(error)):
        run(files, *NEEDED, flag, value)


def test_a_flag_can_be_left_out(files):
    with pytest.raises(Exception, match="No such option"):
        run(files, *NEEDED, without=("unit",))


def test_the_flags_load_without_numpy_or_arrow():
    script = (
        "import sys, agc.commands.table_options; print({'numpy', 'pyarrow'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
