from datetime import UTC, datetime

import numpy as np
import pytest

from custom_components.plateau.sources.meters.log import KEPT_FOR, STEP, PowerLog
from custom_components.plateau.timeline import DAY, HOUR, MINUTE, Period, Span, TimeGrid

NOW = datetime(2027, 1, 11, tzinfo=UTC)
UNKNOWN = np.nan


def log_of(*spans):
    """Each span is its first and last minute from now, and its kW."""
    log = PowerLog()
    log.add(Span(NOW + start * MINUTE, NOW + end * MINUTE, kw) for start, end, kw in spans)
    return log


def assert_steps(log, *kw, start=NOW):
    np.testing.assert_allclose(log.kw(TimeGrid(start, STEP, len(kw))), kw)


def test_a_log_keeps_a_billing_month_and_never_shows_older_power_in_its_place():
    log = PowerLog()
    assert not log
    log.add(Span(NOW - day * DAY, NOW - (day - 1) * DAY, day) for day in range(70, 1, -1))
    days = log.kw(TimeGrid(NOW - 70 * DAY, DAY, 72))
    assert days[-36:-3].tolist() == pytest.approx(list(range(34, 1, -1)))
    assert np.isnan(days[:35]).all()
    assert np.isnan(days[-3:]).all()


def test_a_log_goes_on_after_the_clock_has_jumped():
    log = PowerLog()
    log.add([Span(datetime(1970, 1, 1, tzinfo=UTC), NOW + 400 * DAY, 1)])
    log.add([Span(NOW, NOW + STEP, 2)])
    assert_steps(log, UNKNOWN, 2, UNKNOWN, start=NOW - STEP)


def test_history_fills_what_was_seen_less_and_replaces_nothing_newer():
    log, history = log_of((4, 10, 1)), log_of((-5, 10, 3))
    log.fill_from(history)
    assert_steps(log, 3, 3, 1, start=NOW - STEP)
    older = PowerLog()
    older.add([Span(NOW - KEPT_FOR - HOUR, NOW - KEPT_FOR + HOUR, 9)])
    log.fill_from(older)
    assert_steps(log, 3, 3, 1, start=NOW - STEP)


def test_coarse_history_fills_only_gaps():
    log = log_of((0, 1, 1))
    log.fill_gaps_from(log_of((0, 10, 3)))
    assert_steps(log, 1, 3)


def test_a_copy_stays_as_it_was():
    copy = (log := log_of((0, 2, 1))).copy()
    log.add([Span(NOW + 2 * MINUTE, NOW + 10 * MINUTE, 5)])
    assert_steps(copy, 1, UNKNOWN)


def test_two_registers_add_up_and_a_silent_one_counts_as_zero():
    assert_steps(log_of((0, 10, 1)).plus(log_of((5, 15, 2))), 1, 3, 2, UNKNOWN)


def test_watts_that_stood_while_a_plug_was_off_are_cleared_until_they_change():
    log = log_of((0, 15, 2), (15, 20, 1), (20, 25, 2))
    log.clear_stuck([Period(NOW + 2 * MINUTE, NOW + HOUR)])
    assert_steps(log, 2, 0, 0, 1, 2)
