"""What storage raises reaches the reader whole."""

import pickle
from pathlib import Path

import pytest

from connectors.storage.day_files import DamagedFileError
from connectors.storage.folder import IDENTITY_FILE, DataFolder
from connectors.storage.journal import DamagedJournalError
from connectors.words import InputError, Voice


@pytest.mark.parametrize("kind", [DamagedFileError, DamagedJournalError])
def test_damage_comes_back_from_a_worker_process(kind):
    error = kind(Path("file"), "torn")
    assert pickle.loads(pickle.dumps(error)).problem == error.problem


def test_a_bad_identity_file_is_explained_in_the_language_of_the_reader(tmp_path):
    (tmp_path / IDENTITY_FILE).write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="Object missing required field `timezone`") as raised:
        DataFolder.open(tmp_path, "Europe/Bucharest")
    assert "missing" not in raised.value.said_by(Voice("ro"))
