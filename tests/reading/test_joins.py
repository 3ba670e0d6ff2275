"""Quantities, and sheets that add to the table of times."""

import pytest

from gpu_dgso.model.instance import rules_of

from .layouts import BY_ALLOY, DUES, JOBS, MATRIX, SHEET, TIMES


@pytest.mark.parametrize(
    ("content", "options", "times"),
    [
        (
            "Job,Qty,Saw (min/pc),Oven (min/batch)\nA,3,2.2,50\nB,2,0.1,60\n",
            {},
            [[6.6, 50], [0.2, 60]],
        ),
        ("Job,Saw,Mill,Lot size\n,s/unit,s/unit,\nA,1,2,3\nB,4,5,6\n", {}, [[3, 6], [24, 30]]),
        ("Minutes per piece\nJob,Saw,Mill,Menge\nA,1,2,3\nB,4,5,6\n", {}, [[3, 6], [24, 30]]),
        (",Time per piece,,\nJob,Saw,Mill,Qty\nA,1,2,3\nB,4,5,6\n", {}, [[3, 6], [24, 30]]),
        ("Job,Saw (min per 100 pcs),Qty\nA,4,250\n", {}, [[10]]),
        (
            "job,machine,time per unit,qty\nA,x,1,3\nA,y,2,3\nB,x,4,6\nB,y,5,6\n",
            {},
            [[3, 6], [24, 30]],
        ),
        ({"time_per_unit": [[1, 2], [4, 5]], "quantity": [3, 6]}, {}, [[3, 6], [24, 30]]),
        (
            "Job,Saw,Mill,Qty\nA,1,2,3\nB,4,5,6\n",
            {"roles": {"Qty": "quantity"}},
            [[3, 6], [24, 30]],
        ),
    ],
)
def test_quantities_multiply_the_times_per_piece(read, content, options, times):
    instance = read(content, **options)
    assert (instance.times.tolist(), instance.warnings) == (times, ())


def test_another_sheet_is_joined_by_name(read):
    facts = [
        ["Order", "Need by", "Customer"],
        ["d", 9, "x"],
        ["A", 70, "y"],
        ["C", 80, "y"],
        ["Z", 1, "z"],
    ]
    for book in ([("Orders", facts), ("Times", SHEET)], [("Times", SHEET), ("Orders", facts)]):
        instance = read(book)
        assert rules_of(instance) == {"due_dates": [70, None, 80, 9]}
        assert [text.split()[-1] for text in instance.warnings] == ["'B'", "'Z'"]
    setups = [["Machine", "Setup"], ["Paint", 3], ["Saw", 1], ["Drill", 2]]
    assert read([("Times", SHEET), ("Line", setups)]).setups.tolist() == [[1, 2, 3]] * 4
    orders = [{"id": name, "due": due} for name, due in zip("DCBA", DUES, strict=True)]
    document = {"times": dict(zip("ABCD", TIMES, strict=True)), "orders": orders}
    assert read(document).due_dates.tolist() == DUES[::-1]


def test_orders_take_their_product_s_times(read):
    times = [
        ["Product", "Saw (min/pc)", "Mill (min/pc)"],
        ["Desk", 1, 2],
        ["Bed", 3, 4],
        ["Cot", 5, 6],
    ]
    orders = [["Order", "Product", "Qty"], ["S1", "Bed", 2], ["S2", "Desk", 3], ["S3", "Bed", 1]]
    instance = read([("Orders", orders), ("Routing", times)])
    assert (instance.job_names, instance.times.tolist()) == (
        ("S1", "S2", "S3"),
        [[6, 8], [3, 6], [3, 4]],
    )


@pytest.mark.parametrize(
    "rows",
    [
        [["From", "To", "Minutes", "Cost"], ["x", "y", 1, 50], ["y", "x", 9, 60]],
        [["To alloy", "From alloy", "Time"], ["y", "x", 1], ["x", "y", 9]],
        [["To \\ From", "x", "y"], ["x", 0, 9], ["y", 1, 0]],
        [["From → / To ↓", "x", "y"], ["x", 0, 9], ["y", 1, 0]],
        [[None, "From"], ["To", "x", "y"], ["x", 0, 9], ["y", 1, 0]],
        [[None, "To"], ["From", "x", "y"], ["x", 0, 1], ["y", 9, 0]],
    ],
)
@pytest.mark.parametrize("title", ["Changeovers", "Sheet2"])
def test_changeovers_as_a_list_or_either_way_round(read, title, rows):
    assert rules_of(read([JOBS, (title, rows)], unit="min")) == BY_ALLOY


def test_a_list_may_name_machines_and_a_table_of_costs_is_no_time(read):
    rows = [["Machine", "From", "To", "Time"], ["Paint", "x", "y", 1], ["Paint", "y", "x", 9]]
    assert read([JOBS, ("Changeovers", rows)]).changeovers.sum(axis=(1, 2)).tolist() == [0, 0, 10]
    for title, corner in ("Changeover costs", "From / to"), ("Changeovers", "EUR"):
        instance = read([JOBS, (title, [[corner, "x", "y"], *MATRIX[1:]])])
        assert (instance.changeovers, len(instance.warnings)) == (None, 1)
