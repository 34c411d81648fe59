import pytest

from tests.connectors.tables.files import Files


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)
