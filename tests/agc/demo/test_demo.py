"""`agc demo`, plain and with --keep-running. They mostly wait, so both run at once."""

import re
import shlex
import signal
import subprocess
from datetime import timedelta
from types import SimpleNamespace

import pytest

from connectors.host.clock import system_clock
from connectors.model.market_time import Calendar
from tests.agc.web.serving import Site
from tests.support.cli import AGC, agc


def start_demo(folder, *options):
    command = [*AGC, "demo", "--dir", folder, *options]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def visit_and_interrupt(demo):
    port = next(m[1] for line in demo.stdout if (m := re.search(r"127\.0\.0\.1:(\d+)/ ", line)))
    # Soon after midnight, the flaws are yesterday's.
    yesterday = Calendar.named().day_of(system_clock()) - timedelta(days=1)
    pages = [Site(None, port).get_as_it_stands(path) for path in ("/", f"/?day={yesterday}")]
    demo.send_signal(signal.SIGINT)
    return pages


@pytest.fixture(scope="module")
def demos(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demos")
    with (
        start_demo(folder / "with space") as plain,
        start_demo(folder / "kept", "--keep-running") as kept,
    ):
        try:
            pages = visit_and_interrupt(kept)
            (story, plain_errors), (_, kept_errors) = plain.communicate(), kept.communicate()
        finally:
            plain.kill()
            kept.kill()
    return SimpleNamespace(
        story=story,
        pages=pages,
        plain=(plain.returncode, plain_errors),
        kept=(kept.returncode, kept_errors),
    )


def test_the_demo_ends_cleanly(demos):
    assert demos.plain == (0, "")


def test_it_says_first_that_the_signals_are_simulated(demos):
    assert demos.story.startswith("The signals are simulated")


def test_it_shows_an_incomplete_row_and_then_its_repair(demos):
    assert re.search(r"SIM-02 .* incomplete.*The service repaired it", demos.story, re.DOTALL)


def test_the_command_that_it_suggests_explains_the_repair(demos, tmp_path):
    _, *arguments = shlex.split(demos.story.split("Try: ")[1])
    words = " ".join(agc(*arguments, "--plot", tmp_path / "a.png").stdout.split())
    assert ("Agrees:" in words, "Reason: late signals" in words) == (True, True)
    assert (tmp_path / "a.png").exists()


def test_kept_running_it_has_a_fleet_with_flaws_to_show(demos):
    shown = set(re.findall(r'<a class="(\w+)"', "".join(p.body.decode() for p in demos.pages)))
    assert {"complete", "incomplete", "no_data", "no_schedule"} <= shown


def test_ctrl_c_ends_it_cleanly(demos):
    assert demos.kept == (0, "")


def test_a_folder_with_anything_in_it_is_refused(tmp_path):
    (tmp_path / "agc.toml").write_text("")
    done = agc("demo", "--dir", tmp_path)
    assert (done.returncode, "not empty" in done.stderr) == (2, True)
