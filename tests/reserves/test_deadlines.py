from datetime import date

from reserves.deadlines import Deadlines, annex_deadlines
from reserves.products import MOLDOVA, ROMANIA

MARCH, DECEMBER = date(2026, 3, 1), date(2025, 12, 1)


def test_8_2_5_five_working_days_then_three_step_over_easter():
    # April   1 2 3 . . 6 7 | 8 9 Good-Friday . . Easter-Monday 14
    assert annex_deadlines(ROMANIA, MARCH) == Deadlines(date(2026, 4, 7), date(2026, 4, 14))


def test_8_2_5_the_three_days_run_from_receipt():
    # Thursday 2 April | 3 . . 6 7
    assert annex_deadlines(ROMANIA, MARCH, date(2026, 4, 2)).returned_by == date(2026, 4, 7)


def test_romania_rests_on_1_2_6_and_7_january():
    # Working days: 5, 8, 9, 12, 13
    assert annex_deadlines(ROMANIA, DECEMBER).sent_by == date(2026, 1, 13)


def test_5_5_moldova_rests_on_1_7_and_8_january_and_sets_no_date_for_the_return():
    # Working days: 2, 5, 6, 9, 12
    assert annex_deadlines(MOLDOVA, DECEMBER) == Deadlines(date(2026, 1, 12), None)


def test_a_day_off_by_decree_moves_the_deadline():
    due = annex_deadlines(MOLDOVA, DECEMBER, days_off=[date(2026, 1, 2)])
    assert due.sent_by == date(2026, 1, 13)
