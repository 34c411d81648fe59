"""The service in a process of its own, as `agc run` starts it, with a wall clock that tests set."""

import json
import os
import re
import resource
import signal
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import contextmanager
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from tests.support.broker import free_port
from tests.support.cli import AGC, ROOT, agc, csv_rows
from tests.support.tools import wait_until

_LOOPBACK_ONLY = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class RunningService:
    """`now_ms` gives it a clock that stands still until `set_clock`; without it, the real one."""

    def __init__(
        self,
        folder,
        broker_port,
        *,
        now_ms=None,
        mqtt="",
        integration="",
        more="",
        env=None,
        quiet_s=0.7,
    ):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.data, self.port = folder, folder / "data", free_port()
        self.config = folder / "agc.toml"
        self.config.write_text(
            f"[mqtt]\nport = {broker_port}\n{mqtt}\n[http]\nport = {self.port}\n"
            f"[integration]\nrepair_quiet_s = {quiet_s}\n{integration}\n{more}\n"
        )
        self.env = env or {}
        self.process = None
        self._clock_file = None if now_ms is None else folder / "clock"
        self._log_file = folder / "service.log"
        if now_ms is not None:
            self.set_clock(now_ms)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def set_clock(self, now_ms):
        staged = self._clock_file.with_suffix(".new")
        staged.write_text(str(now_ms))
        staged.replace(self._clock_file)

    def start(self, *, wait=True):
        command = [*AGC, "run", "--config", self.config]
        if self._clock_file:
            module = "tests.support.clocked_service"
            command = [sys.executable, "-m", module, self.config, self._clock_file]
        with self._log_file.open("ab") as log:
            self.process = subprocess.Popen(
                command, stderr=log, cwd=ROOT, env=os.environ | self.env
            )
        if wait:
            self.wait_for(self.ready, "readiness")

    def stop(self, how=signal.SIGTERM):
        """Returns the exit code."""
        self.process.send_signal(how)
        return self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()

    @contextmanager
    def unable_to_write(self):
        """No file can grow or be written to, even by root: the kernel's own refusal."""
        limit = resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, (0, limit[1]))
        yield
        if self.process.poll() is None:
            resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, limit)

    def peak_memory_mb(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024

    def wait_for(self, condition, what, timeout_s=60):
        def while_alive():
            assert self.process.poll() is None, f"the service ended:\n{self.log_text()}"
            return condition()

        return wait_until(while_alive, what, timeout_s)

    def get(self, path):
        """(status, text); status 0 if nothing answers."""
        try:
            with _LOOPBACK_ONLY.open(f"http://127.0.0.1:{self.port}{path}", timeout=30) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()
        except OSError:
            return 0, ""

    def ready(self):
        return self.get("/readyz")[0] == 200

    def metric(self, name, **labels):
        """The sum of the matching series; None if there is none."""
        values = [
            sample.value
            for family in text_string_to_metric_families(self.get("/metrics")[1])
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        ]
        return sum(values) if values else None

    def wait_for_metric(self, name, at_least, **labels):
        self.wait_for(lambda: (self.metric(name, **labels) or 0) >= at_least, f"{name} {labels}")

    def log_text(self):
        return self._log_file.read_text()

    def events(self):
        return [json.loads(line) for line in self.log_text().splitlines()]

    def agc(self, *args):
        return agc(*args, "--config", self.config)

    def results(self):
        """CSV bytes by file name."""
        return {
            path.name: path.read_bytes() for path in sorted(self.data.glob("intervals/*/*.csv"))
        }

    def rows(self, name):
        """One result file's rows by unit; empty while it is not there."""
        return {row["unit"]: row for row in csv_rows(self.results().get(name, b"").decode())}

    def manifest(self, name):
        return json.loads(
            next(self.data.glob(f"intervals/*/{name}")).with_suffix(".json").read_text()
        )
