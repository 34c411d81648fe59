"""A second broker for the drill."""

import shutil
import subprocess
from pathlib import Path
from typing import Self

from tests.support.broker import free_port, listening
from tests.support.tools import wait_until


class Aedes:
    """On loopback. Needs Node.js and npm. Its sessions are in memory, so it is never restarted."""

    def __init__(self, folder: Path) -> None:
        self._folder, self.port = folder, free_port()

    def __enter__(self) -> Self:
        self._folder.mkdir(parents=True)
        install = ["npm", "install", "--silent", "--prefix", str(self._folder), "aedes@1.2.0"]
        subprocess.run(install, check=True)
        shutil.copy(Path(__file__).with_name("aedes.mjs"), self._folder)
        self._process = subprocess.Popen(["node", "aedes.mjs", str(self.port)], cwd=self._folder)
        wait_until(lambda: listening(self.port), "aedes")
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        self._process.wait()
