"""Shifts and closed periods from options and sheets."""

from datetime import date, datetime, time

import pytest

import gpu_dgso as gd
from tests.flexible import Rules

from .layouts import CSV, SHEET

CLOCK = {"start": "2027-03-22 06:00", "unit": "h"}  # A Monday.
WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday"]


def hours(instance, machine=0, count=2 * 168):
    """The open ones, counted from Monday 00:00."""
    rules = Rules(instance)
    return [hour + 6 for hour in range(count) if rules.opens(machine, hour) == hour]


def week(days, start, end):
    own = (
        168 * n + 24 * day + hour
        for n in (-1, 0, 1, 2)
        for day in days
        for hour in range(start, end)
    )
    return sorted(hour for hour in own if 6 <= hour < 6 + 2 * 168)


@pytest.mark.parametrize(
    ("shifts", "expected"),
    [
        ("Mon-Fri 06:00-22:00", week(range(5), 6, 22)),
        ("weekdays 6-14, 14-22", week(range(5), 6, 22)),
        (["Monday to Thursday 6am – 10pm", "Fri 6:00 to 22:00"], week(range(5), 6, 22)),
        ("Mo-Fr 06.00-22.00", week(range(5), 6, 22)),
        ("08:00-16:00", week(range(7), 8, 16)),
        ("Sun-Thu 22:00-07:00", week([6, 0, 1, 2, 3], 22, 31)),
        ("Mon, Wed; Sat", week([0, 2, 5], 0, 24)),
        ("Tue 00:00-24:00", week([1], 0, 24)),
    ],
)
def test_shifts(read, shifts, expected):
    assert hours(read(CSV, shifts=shifts, **CLOCK)) == expected


@pytest.mark.parametrize(
    "shifts", [{None: "Mon 6-9", "Paint": "Tue 7-8"}, ["paint=Tue 7-8", "Mon 6-9"]]
)
def test_a_machine_s_own_shifts_replace_the_shop_s(read, shifts):
    instance = read(CSV, shifts=shifts, **CLOCK)
    assert (hours(instance, 1), hours(instance, 2)) == (week([0], 6, 9), week([1], 7, 8))


@pytest.mark.parametrize(
    ("closed", "periods"),
    [
        ("2027-03-23", [(18, 42)]),
        ([date(2027, 3, 23), "24.03.2027"], [(18, 42), (42, 66)]),
        ("2027-03-23 to 2027-03-24", [(18, 66)]),
        ("2027-03-23/2027-03-24", [(18, 66)]),
        ("2027-03-23 10:00-14:00", [(28, 32)]),
        ("2027-03-23 22:00 - 02:00", [(40, 44)]),
        ("2027-03-23T10:00..2027-03-24T00:00", [(28, 42)]),
        ([(datetime(2027, 3, 23, 10), "2027-03-23 14:00")], [(28, 32)]),
        (["2027-03-20", "2027-03-22"], [(0, 18)]),
        ([(1, 2.5), "4 to 5"], [(1, 2.5), (4, 5)]),
        ({"Saw": "2027-03-23"}, [(18, 42)]),
        ("saw=2027-03-23", [(18, 42)]),
    ],
)
def test_closed_periods(read, closed, periods):
    assert read(CSV, closed=closed, **CLOCK).closed["Saw"] == periods


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shifts": "Mon-Fri 6-22"}, "--start"),
        ({"closed": "2027-03-23"}, "--start"),
        (CLOCK | {"shifts": "06:00-22:00 Mon-Fri"}, "written like"),
        (CLOCK | {"shifts": "Mon-Fry 6-22"}, "written like"),
        (CLOCK | {"shifts": "Mon 6-25"}, "no clock"),
        (CLOCK | {"shifts": "Mon 6-6"}, "no length"),
        (CLOCK | {"shifts": "Oven=Mon"}, "names 'Oven'"),
        (CLOCK | {"closed": "2027-03-23 10:00"}, "no closed period"),
        (CLOCK | {"closed": "2027-03-24 to 2027-03-22"}, "end after"),
        (CLOCK | {"closed": "03/04/2027"}, "month first"),
        (CLOCK | {"closed": [(5, 2)]}, "ends after"),
        (CLOCK | {"closed": "Saw=1 to 2", "flow": "no-wait"}, "no-wait flow cannot go with"),
    ],
)
def test_bad_calendars(read, options, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.Evaluator(read(CSV, **options))


@pytest.mark.parametrize(
    ("title", "rows"),
    [
        ("Calendar", [["Day", "From", "To"], *([day, time(6), time(22)] for day in WEEKDAYS)]),
        ("Hours", [["Days", "Start", "End"], ["Mon-Fri", "06:00", "22:00"], ["Sat", "-", "-"]]),
        (
            "Shifts",
            [["Shift", "Day", "From", "To"], ["A", "Mon-Fri", 6, 14], ["B", "Mon-Fri", 14, 22]],
        ),
        ("Shifts", [["From", "To", *WEEKDAYS, "Sunday"], ["6:00", "22:00", *"xxxxx", "no"]]),
    ],
)
def test_sheets_of_shifts(read, title, rows):
    instance = read([(title, rows), ("Jobs", SHEET)], **CLOCK)
    assert (hours(instance), instance.warnings) == (week(range(5), 6, 22), ())
    (warning,) = read([("Jobs", SHEET), (title, rows)]).warnings
    assert "needs --start" in warning


TUESDAY = datetime(2027, 3, 23)
AT_TEN = TUESDAY.replace(hour=10)


@pytest.mark.parametrize(
    ("title", "rows", "periods"),
    [
        ("Holidays", [[TUESDAY]], [(18, 42)]),
        ("Holidays", [["Date", "Name"], [TUESDAY, "Fair"]], [(18, 42)]),
        ("Holidays", [["From", "To"], [TUESDAY, datetime(2027, 3, 24)]], [(18, 66)]),
        ("Downtime", [["From", "To"], [AT_TEN, datetime(2027, 3, 24)]], [(28, 42)]),
        (
            "Maintenance",
            [["Machine", "Date", "From", "To"], ["Saw", TUESDAY, time(10), time(14)]],
            [(28, 32)],
        ),
        ("Closed", [["Machine", "From", "To"], ["All", 3, 5], ["Paint", 7, 9]], [(3, 5)]),
        ("Breaks", [["Day", "From", "To"], ["Mon", time(12), time(13)]], [(6, 7, 168)]),
    ],
)
def test_sheets_of_closed_periods(read, title, rows, periods):
    instance = read([("Jobs", SHEET), (title, rows)], **CLOCK)
    assert (instance.closed["Saw"], instance.warnings) == (periods, ())
    assert read([("Jobs", SHEET), (title, rows)], ignore=title, **CLOCK).closed is None


def test_dated_hours_may_be_open_or_closed_until_a_role_says(read):
    book = [("Jobs", SHEET), ("Calendar", [["From", "To"], [AT_TEN, AT_TEN.replace(hour=14)]])]
    assert (read(book, **CLOCK).closed, len(read(book, **CLOCK).warnings)) == (None, 1)
    assert read(book, roles={"Calendar": "closed"}, **CLOCK).closed["Saw"] == [(28, 32)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [(["Oven", AT_TEN, time(11)], "names 'Oven'"), (["Saw", AT_TEN, ""], "must end")],
)
def test_a_faulty_row_is_refused(read, row, cause):
    with pytest.raises(gd.InputError, match=cause):
        read([("Jobs", SHEET), ("Downtime", [["Machine", "From", "To"], row])], **CLOCK)


def test_a_stage_s_name_reaches_all_its_machines_in_any_case(read):
    machines = [["Stage", "Machine"], ["Paint", "Paint 1"], ["Paint", "Booth"]]
    instance = read([("Jobs", SHEET), ("Machines", machines)], closed="paint=1 to 2")
    assert instance.closed["Paint 1"] == instance.closed["Booth"] == [(1, 2)]


@pytest.mark.parametrize("start", [6.25, 0.25])
def test_a_fraction_is_no_time_of_day(read, start):
    with pytest.raises(gd.InputError, match="like 06:15"):
        read([("Jobs", SHEET), ("Shifts", [["Day", "From", "To"], ["Mon", start, 14]])], **CLOCK)


@pytest.mark.parametrize(
    ("title", "rows", "text"),
    [
        ("Shifts", [["Machine", "Day", "From", "To"], ["Saw", "Mon", 6, 14]], "for Drill, Paint"),
        ("Downtime", [["From", "To"], [TUESDAY, datetime(2027, 3, 24)]], "all of 2027-03-24"),
    ],
)
def test_what_a_sheet_leaves_open_is_a_warning(read, title, rows, text):
    (warning,) = read([("Jobs", SHEET), (title, rows)], **CLOCK).warnings
    assert text in warning


def test_a_list_of_orders_with_days_and_hours_is_no_calendar(read):
    rows = [["Job", "Pickup day", "Opens", "Closes"], *([job, "Mon", 8, 12] for job in "ABCD")]
    instance = read([("Jobs", SHEET), ("Pickups", rows)], **CLOCK)
    assert (instance.closed, len(instance.warnings)) == (None, 1)
