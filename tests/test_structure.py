"""What import-linter's contracts cannot say."""

import tomllib
from graphlib import TopologicalSorter

import grimp
import pytest

from tests.support.cli import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]


def test_no_file_imports_itself_by_any_detour():
    """Its contract on cycles passes over the imports of a package's own `__init__`."""
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert set(TopologicalSorter(imports).static_order()) == graph.modules


@pytest.mark.parametrize(
    ("room", "most"),
    [("realtime", 3), ("connectors", 3), ("connectors/tables", 10), ("reserves/fcr", 8)],
)
def test_few_files_lie_loose(room, most):
    assert len(list((ROOT / room).glob("*.py"))) <= most


@pytest.mark.parametrize("package", PACKAGES)
def test_each_package_is_typed_and_reaches_the_image(package):
    assert (ROOT / package / "py.typed").exists()
    assert f"!{package}" in (ROOT / ".dockerignore").read_text().split()
