import subprocess
import sys
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from connectors.model.signals import BAD, HELD, IN_REGULATION, NO_STATE, NO_VALUE, SETPOINT
from connectors.words import InputError
from tests.support.cli import CASES

TIME = "2026-03-02T10:00:00Z"


def rows(*cells):
    header = "unit,time,n_pct,setpoint_mw,in_regulation,quality\n"
    return header + "".join(f"U1,{TIME},{rest}\n" for rest in cells)


def archive_file(path, unit="U1", source="ems"):
    path.parent.mkdir(parents=True, exist_ok=True)
    columns = {
        "unit": pa.array([unit]).dictionary_encode(),
        "time": pa.array([1772445600123], pa.timestamp("ms", "UTC")),
        "n_pct": pa.array([None], pa.decimal128(18, 6)),
        "setpoint_mw": pa.array([Decimal("197.000001")], pa.decimal128(18, 6)),
        "in_regulation": [True],
        "quality": ["good"],
        "origin": ["kepware"],
        "source": [source],
    }
    pq.write_table(pa.table(columns), path)
    return path


def test_a_row_that_carries_nothing_is_skipped(files):
    assert files.signals(rows(",,,", ",,,good", "0,,,")) == [("U1", TIME, 0)]


def test_a_row_may_carry_only_its_quality(files):
    assert files.raw_signals(rows(",,,Bad", ",,,held")).quality.tolist() == [BAD, HELD]


def test_a_bad_row_may_hold_anything(files):
    signals = files.raw_signals(rows("NaN,,???,bad", ",3e38,,bad"))
    assert (signals.kind.tolist(), signals.state.tolist()) == ([NO_VALUE] * 2, [NO_STATE] * 2)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("50,100,,", "not both"),
        (",200000,,", "--scale setpoint_mw"),
        ("50,,,so-so", "not good, bad or held"),
        ("50,,,held", "no value or state"),
        ("0.625,,,", "--scale n_pct=100"),
    ],
)
def test_a_row_that_breaks_a_rule_is_refused(files, cells, message):
    with pytest.raises(InputError, match=message):
        files.signals(rows(cells))


def test_a_file_with_no_signal_column_is_refused(files):
    with pytest.raises(InputError, match=r"no column n_pct.*'regd'"):
        files.signals(f"unit,time,regd\nU1,{TIME},1\n")


def test_a_name_shielded_from_spreadsheets_is_restored(files):
    assert files.raw_signals(rows("50,,,").replace("U1", "'-U1")).units == ["-U1"]


def test_the_unit_option_yields_to_the_units_of_the_file(files):
    assert files.raw_signals(rows("50,,,"), unit="U2").units == ["U1"]


def test_an_archive_file_is_read_exactly(files):
    s = files.raw_signals(archive_file(files.folder / "a.parquet"))
    row = (s.time_ms[0], s.kind[0], s.value[0], s.state[0], s.origins[s.origin[0]])
    assert row == (1772445600123, SETPOINT, 197_000_001, IN_REGULATION, "kepware")


def test_an_archive_folder_is_read_in_name_order_without_plant_imports(files):
    archive_file(files.folder / "day=2026-03-03" / "a.parquet", "A")
    archive_file(files.folder / "day=2026-03-02" / "b.parquet", "B")
    archive_file(files.folder / "day=2026-03-02" / "import-1-plant-x.parquet", "C", "plant")
    assert [row[0] for row in files.signals(files.folder)] == ["B", "A"]


def test_two_sources_are_not_mixed(files):
    with pytest.raises(InputError, match=r"mixes .* ems and plant"):
        files.signals(f"unit,time,N,source\nU1,{TIME},50,ems\nU1,{TIME},51,plant\n")


def test_a_truncated_parquet_file_is_refused(files):
    with pytest.raises(InputError, match="cut short or damaged"):
        files.signals(archive_file(files.folder / "a.parquet").read_bytes()[:-20])


def test_reading_does_not_import_pandas(files):
    paths = [CASES / "rough" / "signals.csv", archive_file(files.folder / "a.parquet")]
    script = (
        "import sys, pathlib; from connectors.inputs.signals import read_signals\n"
        "for path in sys.argv[1:]: read_signals(pathlib.Path(path))\n"
        "print('pandas' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script, *paths], text=True) == "False\n"


def test_a_no_break_space_in_a_name_is_a_space(files):
    assert files.signals(f"unit,time,n_pct\nCHE\u00a01,{TIME},60\n") == [("CHE 1", TIME, 60)]
