import math

import pytest

from connectors.tables.measures import conversion, split_heading
from connectors.words import InputError


def column(*cells, heading="power_mw", beside="x"):
    return f"{heading};note\n" + "".join(f"{cell};{beside}\n" for cell in cells)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("12,5", 12.5),
        ("12.5", 12.5),
        ("0,125", 0.125),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1\xa0234,5", 1234.5),
        ("1.234.567", 1234567),
        ("−2,5", -2.5),
        ("+1.5E+2", 150),
        ("－１２．５", -12.5),
    ],
)
def test_a_number_is_read_as_written(files, cell, value):
    assert files.numbers(column(cell)) == [value]


@pytest.mark.parametrize(
    "cell", ["NaN", "inf", "1e999", "n/a", "#DIV/0!", "1,2,3", "5²", "5x", "1 2"]
)
def test_what_is_no_number_is_refused(files, cell):
    with pytest.raises(InputError, match=r"row 3, column power_mw: .* is not a number"):
        files.numbers(column(1, cell))


def test_an_empty_cell_is_not_zero(files):
    assert math.isnan(files.numbers(column(""))[0])


@pytest.mark.parametrize("cell", ["1,234", "1.234"])
def test_a_number_with_two_readings_asks_for_the_option(files, cell):
    with pytest.raises(InputError, match=r"row 2, .* could be 1\.234 or 1234.*--decimal"):
        files.numbers(column(cell))


@pytest.mark.parametrize(("decimal", "value"), [(",", 1.234), (".", 1234)])
def test_the_option_settles_a_number_with_two_readings(files, decimal, value):
    assert files.numbers(column("1,234"), decimal=decimal) == [value]


@pytest.mark.parametrize(("beside", "value"), [("2,5", 1.234), ("1,000.5", 1234)])
def test_another_number_in_the_file_settles_it_too(files, beside, value):
    assert files.numbers(column("1,234", beside=beside)) == [value]


def test_the_other_mark_is_not_taken_for_thousands_without_proof(files):
    with pytest.raises(InputError, match="could be"):
        files.numbers(column("1.234", "2,5"))


def test_an_option_meant_for_another_file_does_not_change_a_clean_one(files):
    assert files.numbers("power_mw,note\n197.289,x\n", decimal=",") == [197.289]


def test_a_frequency_is_never_in_thousands(files):
    assert files.numbers(column("50,020", heading="frequency_hz"), "frequency_hz") == [50.02]


@pytest.mark.parametrize("heading", ["Power [kW]", "power (kw)", "power_kw", "power_mw [kW]"])
def test_a_unit_in_the_heading_is_converted(files, heading):
    assert files.numbers(column(1500, heading=heading)) == [1.5]


def test_a_unit_in_a_row_below_the_heading_is_converted(files):
    assert files.numbers(column("kW", 1500, beside="-")) == [1.5]


def test_a_unit_that_does_not_fit_is_refused(files):
    with pytest.raises(InputError, match="MWh is not a unit for power_mw"):
        files.numbers(column(1, heading="Power [MWh]"))


def test_kilowatts_are_not_converted_twice(files):
    with pytest.raises(InputError, match="converted already"):
        files.numbers(column(1500, heading="Power [kW]"), scale={"power_mw": 0.001})


def test_the_offset_is_added_after_scaling(files):
    assert files.numbers(column(2), scale={"power_mw": 3}, offset={"power_mw": 1}) == [7]


def test_flags_are_read_in_both_languages(files):
    content = column("DA", "nu", "TRUE", "0", "1,0", "Adevărat", "", heading="active")
    assert files.table(content, "active").flags("active").tolist() == [1, 0, 1, 0, 1, 1, -1]


@pytest.mark.parametrize("cell", ["2", "-1", "poate", "n/a"])
def test_what_is_no_flag_is_refused(files, cell):
    with pytest.raises(InputError, match="is not true/false"):
        files.table(column(cell, heading="active"), "active").flags("active")


def test_a_ramps_unit_may_be_written_as_two_words():
    assert split_heading("Ramp Up Mw Min") == ("Ramp Up", "Mw Min")
    assert conversion("Mw Min", "mw_min") == 1
