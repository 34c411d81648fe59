"""Runs `agc` commands in forks of one process that has loaded the program, which saves most of
their time. Each is still a process of its own, with its own folder, streams and exit code.

It reads a JSON request per line, and answers each with the exit code.
"""

import json
import os
import sys
import traceback
from importlib import import_module

from connectors.words import catalogue

_LOADED = (
    "agc.cli",
    "agc.api.energy",
    "agc.api.month",
    "agc.api.reserves",
    "agc.settings.loading",
    "realtime.replay.replay",
    "realtime.replay.verify",
    "settlement.explain.sections",
    "settlement.month.workbooks",
    "babel.dates",
    "settlement.contest.job",
    "structlog",
)


def _run(arguments, cwd, stdout, stderr):
    os.chdir(cwd)
    for number, path in enumerate((os.devnull, stdout, stderr)):
        os.dup2(os.open(path, os.O_RDWR), number)
    sys.argv = ["agc", *arguments]
    try:
        import_module("agc.cli").main()
    except SystemExit as end:
        return end.code or 0
    except Exception:  # noqa: BLE001
        traceback.print_exc()
        return 1
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
    return 0


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for name in _LOADED:
        import_module(name)
    import_module("agc.cli").build_app()
    for path in catalogue.FOLDER.glob("*.po"):
        catalogue.domain(path.stem)
    for line in sys.stdin:
        if not (child := os.fork()):
            os._exit(_run(**json.loads(line)))
        os.write(1, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
