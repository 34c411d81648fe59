import pytest

from tests.month.folders import Folder


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)
