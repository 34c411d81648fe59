"""Reading /metrics from a bench, and through a real Prometheus."""

import json
import shutil
import subprocess
import urllib.parse
import urllib.request

from realtime.live.metrics.collector import StateCollector
from tests.support.bench import Bench
from tests.support.broker import free_port
from tests.support.cli import ROOT
from tests.support.rows import T0
from tests.support.tools import require

DEPLOY = ROOT / "deploy"

_LOOPBACK_ONLY = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class ScrapedBench(Bench):
    def restart(self, config=None):
        super().restart(config)
        collector = StateCollector(self.pipeline)
        self.metrics.registry.register(collector)

    def at(self, second):
        """Move the clock to `second` after T0, and refresh the running figures."""
        self.advance_to(T0 + round(second * 1000))
        self.pipeline.closer.update_snapshot()

    def samples(self):
        return [sample for family in self.metrics.registry.collect() for sample in family.samples]

    def of_unit(self, unit="U1"):
        return {
            sample.name.removeprefix("agc_unit_"): sample.value
            for sample in self.samples()
            if sample.labels == {"unit": unit}
        }

    def findings(self):
        found = (sample.labels for sample in self.samples() if sample.name == "agc_unit_finding")
        return {(labels["unit"], labels["finding"]) for labels in found}

    def listed_units(self):
        return {sample.labels["unit"] for sample in self.samples() if "unit" in sample.labels}


class Prometheus:
    """With the configuration of deploy/, but quicker, and aimed at a port of the test's."""

    def __init__(self, folder, target_port):
        self._program, self._folder, self._port = require("prometheus"), folder, free_port()
        shutil.copytree(DEPLOY / "prometheus", folder)
        _edit(folder / "prometheus.yml", "15s", "250ms")
        _edit(folder / "agc-targets.yml", "9464", str(target_port))

    def __enter__(self):
        options = {
            "config.file": self._folder / "prometheus.yml",
            "storage.tsdb.path": self._folder / "data",
            "web.listen-address": f"127.0.0.1:{self._port}",
        }
        with (self._folder / "prometheus.log").open("wb") as log:
            command = [self._program, *(f"--{name}={value}" for name, value in options.items())]
            self._process = subprocess.Popen(command, stderr=log)
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def get(self, path, **parameters):
        query = urllib.parse.urlencode(parameters)
        url = f"http://127.0.0.1:{self._port}/api/v1/{path}?{query}"
        with _LOOPBACK_ONLY.open(url, timeout=30) as response:
            return json.load(response)["data"]

    def query(self, expression):
        """(labels, value) pairs."""
        found = self.get("query", query=expression)["result"]
        return [(series["metric"], float(series["value"][1])) for series in found]

    def has(self, expression):
        """False too while Prometheus is still starting."""
        try:
            return bool(self.query(expression))
        except OSError:
            return False


def _edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))
