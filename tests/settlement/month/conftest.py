import pytest

from tests.settlement.month.folders import Folder


@pytest.fixture(autouse=True)
def logs_left_alone(monkeypatch):
    """Commands run in this process, and would point its logging at a stream that then closes."""
    monkeypatch.setattr("agc.logs.configure_logs", lambda *_: None)


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)
