"""Each part of a file has one role, and what is in doubt is asked about or warned of."""

import io
import json
import re
import shlex
import zipfile
from datetime import datetime

import openpyxl
import pytest

import gpu_dgso as gd
from gpu_dgso.model.instance import origin_of, rules_of
from tests import plain, shops

from .layouts import CSV, SHEET, TIMES

ROWS = CSV.splitlines()
DUES = [70, 90, 110, 130]


def with_column(header, cells, at=4):
    rows = [row.split(",") for row in ROWS]
    for row, cell in zip(rows, [header, *cells], strict=True):
        row.insert(at, str(cell))
    return "".join(",".join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("rule", "headers"),
    [
        (
            "due_dates",
            "Need by|Promised|dj|d_j|d|Ready by|Ship date|Latest finish|Customer due date",
        ),
        ("release_dates", "rj|r|Earliest start|Not before|Available from|Material ready"),
        ("weights", "wj|w|Importance|Tardiness weight|Penalty (€/h)"),
        (
            None,
            "Earliness weight|Unit cost|Saw cost|Parts per hour|Gross weight|Pallets|Width|Rank",
        ),
    ],
)
def test_words_and_symbols_give_a_role(read, rule, headers):
    for header in headers.split("|"):
        instance = read(with_column(header, DUES))
        assert (instance.times.tolist(), rules_of(instance)) == (
            TIMES,
            {rule: DUES} if rule else {},
        )


@pytest.mark.parametrize(
    "headers",
    [
        "A,B,C,D",
        "Saw,Weight check,Ready mix,Colour printing",
        "Kelvin,Gertrude,Nord,Halle",
        "Transfer press,Cost centre 40,End mill,Upper deck",
        "Saw,Panel saw,Coat 1,Coat 2",
        "Sägen,Fräsen,Bohren,Lackieren",
    ],
)
def test_machines_may_have_any_such_names(read, headers):
    instance = read(f"Job,{headers}\n" + with_column("", [8, 21, 13, 5]).split("\n", 1)[1])
    assert instance.machine_names == tuple(headers.split(","))


def test_a_known_process_may_take_far_longer(read):
    assert read(with_column("Oven", [600, 700, 650, 800])).warnings == ()


JOBS = (
    "Jobs",
    [
        ["Job", "Alloy", *SHEET[0][1:]],
        *([r[0], a, *r[1:]] for r, a in zip(SHEET[1:], "xyxy", strict=True)),
    ],
)
MATRIX = [["From / to", "x", "y"], ["x", 0, 1], ["y", 9, 0]]
BY_ALLOY = {"families": ("x", "y", "x", "y"), "changeovers": [[0, 1], [9, 0]]}
ASKED = {
    "far larger": (with_column("Zusage", DUES), {"due_dates": DUES}),
    "far smaller": (with_column("Stars", [1, 3, 2, 1]), {"weights": [1, 3, 2, 1]}),
    "may be a delay": (with_column("Wait before paint", [9, 8, 7, 9], 3), {}),
    "has no unit": (
        with_column("Kappa", [9, 8, 7, 9])
        .replace("w,", "w (s),")
        .replace("l,", "l (s),")
        .replace("t,", "t (s),"),
        {},
    ),
    "not named like a machine": (with_column("Go by", [9, 8, 7, 9]), {"due_dates": [9, 8, 7, 9]}),
    "names no machine": (
        with_column("Setup", [1, 2, 3, 4]),
        {"setups": [[n, 0, 0] for n in (1, 2, 3, 4)]},
    ),
    "holds times, but": (with_column("Duration", [9, 8, 7, 9]), {}),
    "a fact about the machines": (CSV + "Cost per hour,30,40,35\n", {}),
    "unlike the jobs": (CSV + "Limit,480,480,480\n", {}),
    "which machine": (
        [JOBS, ("Sawing changeovers", MATRIX)],
        BY_ALLOY | {"changeovers": [[[0, 1], [9, 0]], *[[[0, 0]] * 2] * 2]},
    ),
    "before the first job": ([("Jobs", SHEET), ("Initial setups", SHEET)], {}),
}


@pytest.mark.parametrize("doubt", ASKED)
def test_a_doubt_is_refused_and_its_first_flag_settles_it(read, doubt):
    content, rules = ASKED[doubt]
    with pytest.raises(gd.InputError, match=f"{doubt}.*gpu-dgso template") as refusal:
        read(content)
    name, role = re.search(r'--role "(.*?)=(.*?)"', str(refusal.value)).groups()
    instance = read(content, roles={name: role})
    assert (instance.times.tolist(), rules_of(instance), instance.warnings) == (TIMES, rules, ())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Job,Saw,CNC 1,CNC 2\nA,1,5,5\nB,2,7,7\n", "parallel machines"),
        ("Job,Saw,CNC 1,CNC 2\nA,1,5,-\nB,2,-,7\n", "parallel machines"),
        ("Job,Saw,Zusage\nA,1,70\nB,3,90\nC,5,60\nD,4,80\n", "far larger"),
        ("Job,M1,M2,C1,C2\nA,1,5,6,7\nB,2,7,3,4\n", "numbered like M1"),
        ("Job,Saw,Saw tools,Mill,Mill tools\nA,1,5,6,7\nB,2,7,3,4\n", "about another machine"),
        ("Job,Saw,Mill (pcs/h)\nA,1,5\nB,2,7\n", "a rate"),
        ("Job,Saw (min/kg),Mass (kg)\nA,1,5\nB,2,7\n", "per kg.*COLUMN=quantity"),
        ("Job,Saw (min/pc),Qty,Pieces\nA,1,5,4\nB,2,7,3\n", "may be the quantity"),
        ("job,op,where,time\nA,1,x,5\nA,2,y,6\nB,1,y,7\nB,2,x,8\n", "job shop"),
        ([JOBS, ("Changeovers", [["From", "To", "Time"], ["x", "y", 4]])], "both ways"),
    ],
)
def test_what_would_be_another_shop_is_refused(read, content, cause):
    with pytest.raises(gd.InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("content", "roles", "rules"),
    [
        (with_column("Release", DUES), {"release": "Due date"}, {"due_dates": DUES}),
        (with_column("Priority", DUES), {5: "weight"}, {"weights": DUES}),
        (with_column("Prep", DUES), {"Prep": "setup"}, {"setups": [[n] * 3 for n in DUES]}),
        (with_column("Due", DUES), {"Due": "other"}, {}),
        (CSV + "Warm,1,2,3\n", {"Warm": "setup"}, {"setups": [[1, 2, 3]] * 4}),
        ({"a": TIMES, "b": TIMES[::-1], "z": DUES}, {"a": "time", "z": "due"}, {"due_dates": DUES}),
        ([("Old", SHEET[:3]), ("New", SHEET)], {"New": "machine"}, {}),
        ([JOBS, ("Costs", MATRIX)], {"Costs": "changeovers"}, BY_ALLOY),
        (
            "wer,wo,wann,was\n"
            + "".join(
                f"{j},m{k},1,{t}\n"
                for j, row in zip("ABCD", TIMES, strict=True)
                for k, t in enumerate(row)
            ),
            {"wer": "job", "wo": "machine", "was": "time", "wann": "other"},
            {},
        ),
    ],
)
def test_any_role_can_be_given(read, content, roles, rules):
    instance = read(content, roles=roles)
    assert (instance.times.tolist(), rules_of(instance)) == (TIMES, rules)


@pytest.mark.parametrize(
    ("roles", "cause"),
    [
        ({"Sow": "due"}, "names 'sow', but.*Saw"),
        ({"Saw": "dew"}, "one of machine"),
        ("Saw", "dict"),
    ],
)
def test_a_wrong_role_is_refused(read, roles, cause):
    with pytest.raises(gd.InputError, match=cause):
        read(CSV, roles=roles)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (with_column("Qty", DUES), 'whole order.*--role "Qty=quantity"'),
        (with_column("After", ["", "A", "", ""]), "names other jobs"),
        (with_column("Priority", ["high"] * 4), "Priority is left out"),
        (with_column("Wanted", ["2027-05-17"] * 4), '--role "Wanted=due"'),
        (with_column("Due", ["2027-05-17"] * 4), "Due is left out: calendar dates need --start"),
        (with_column("Due", [46524, 46525, 46526, 46524]), "calendar dates need --start"),
        (with_column("Due", [1, 2, 3, 2]), "may count days"),
        (CSV.replace("Paint", "Kappa"), "Kappa is taken for a machine"),
        (CSV.replace("Saw,Drill,Paint", "Saw (min/pc),Drill (min/pc),Paint (min/pc)"), "one piece"),
        (CSV + "Total,90,90,90\n", "not the sum"),
        (CSV.replace("C,", "# E,1,2,3\nC,"), 'comment; --role "# E=job"'),
        ({"times": TIMES, "kappa": DUES}, "kappa is left out"),
        ([("Jobs", SHEET), ("Shifts", [["Monday", "06:00"]])], "read as a calendar"),
    ],
)
def test_what_could_change_the_answer_is_a_warning(read, content, warning):
    instance = read(content)
    assert (instance.times.tolist(), len(instance.warnings)) == (TIMES, 1)
    assert re.search(warning, instance.warnings[0])


@pytest.mark.parametrize(
    "content",
    [
        "Plan for week 12\nVersion,3\n" + CSV + "Total,50,43,55\n",
        with_column("Customer", "wxyz"),
        with_column("Length mm", DUES),
        {"times": TIMES, "seed": 4, "name": "x"},
        [("Read me", [["Ask Jo"]]), ("Jobs", SHEET)],
    ],
)
def test_what_could_not_is_none(read, content):
    assert read(content).warnings == ()


def test_warnings_stand_beside_the_result_and_are_saved(cli, tmp_path):
    (tmp_path / "plan.csv").write_text(with_column("Qty", DUES))
    out = cli("solve", "plan.csv", "--output", "plan.json")[1].splitlines()
    (warning,) = json.loads(cli("solve", "plan.csv", "--json")[1])["warnings"]
    assert out[2:4] == ["Makespan     74 (optimal)", f"Warning      {warning}"]
    assert repr(gd.load_result("plan.json")).endswith(f"\nWarning: {warning}")
    assert "Warning" not in cli("solve", "plan.csv", "--role", "Qty=other")[1]
    assert "NAME=ROLE" in cli("solve", "plan.csv", "--role", "Qty")[2]
    assert '--role "COLUMN=due"' in cli("solve", "plan.csv", "--objective", "tardiness")[2]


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


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        ("46524|46525", [18, 42]),
        ("46524.5|46525.25", [6, 24]),
        ("20270517|20270518", [18, 42]),
        ("17-May-27|May 18 2027", [18, 42]),
        ("17. Mai 2027 12:00|18 mai 2027", [6, 42]),
        ("Mon 17 May|18 May 6:00 pm", [18, 36]),
        ("5/17/2027 12:30 AM|5/17/2027 1:00 PM", [0, 7]),
        ("46524;12:00|46525;07:00", [6, 25]),
        ("2027-05-17;12:00|2027-05-18;", [6, 42]),
    ],
)
def test_dates_in_any_spelling(read, cells, hours):
    header = "Job;Saw;Due date" + ";Time" * (";" in cells)
    content = header + "\nA;1;{}\nB;2;{}\n".format(*cells.split("|"))
    assert read(content, unit="h", start=datetime(2027, 5, 17, 6)).due_dates.tolist() == hours


def test_large_due_dates_within_the_work_stay_numbers(read):
    assert read("Job,Saw,Due\nA,30000,46524\nB,40000,46525\n").due_dates.tolist() == [46524, 46525]


def test_days_beside_minutes_stop_a_run_that_needs_them(read):
    with pytest.raises(gd.InputError, match="Due day was left out: counts days"):
        gd.solve(read("Job,Saw (min),Due day\nA,300,1\nB,400,2\n"), objective="tardiness")


def test_series_tiers_and_reldue(read):
    assert read("job,p1,p2,s1,s2\nA,1,2,3,4\nB,5,6,7,8\n").setups.tolist() == [[3, 4], [7, 8]]
    tiers = read(
        "Job,Run,,Setup,,Cost,\n,Saw,Mill,Saw,Mill,Saw,Mill\nA,1,2,3,4,9,9\nB,5,6,7,8,9,9\n"
    )
    assert (tiers.times.tolist(), tiers.setups.tolist()) == ([[1, 2], [5, 6]], [[3, 4], [7, 8]])
    reldue = read("2 2\n0 1 1 2\n0 3 1 4\nReldue\n-1 7 -1 2\n-1 9 -1 5\n")
    assert rules_of(reldue) == {"due_dates": [7, 9], "weights": [2, 5]}


@pytest.mark.parametrize("name", ["Soma", "Somme", "# 7", "% cocoa"])
def test_a_job_is_not_dropped_for_its_name(read, name):
    assert read(CSV.replace("B,", f"{name},")).job_names == ("A", name, "C", "D")
    rows = (
        f"{job},m{k},{t}"
        for job, row in zip(("A", name), TIMES, strict=False)
        for k, t in enumerate(row)
    )
    assert name[0] in "#%" or read("\n".join(["job,machine,time", *rows])).jobs == 2


def test_an_open_document_sheet(read):
    def cell(value):
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}">{text}</table:table-cell>'

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in SHEET)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = f'<table:table table:name="Jobs">{rows}</table:table>'
        archive.writestr("content.xml", f"<office:spreadsheet>{table}</office:spreadsheet>")
    assert read(content.getvalue()).times.tolist() == TIMES


def test_an_old_excel_workbook(read):
    import xlwt

    sheet = (book := xlwt.Workbook()).add_sheet("Jobs")
    for row, cells in enumerate(SHEET):
        for column, value in enumerate(cells):
            sheet.write(row, column, value)
    book.save(content := io.BytesIO())
    assert read(content.getvalue()).times.tolist() == TIMES


def test_the_template_is_read_with_no_guess_under_any_names(cli, tmp_path):
    assert (cli("template", "shop.xlsx")[0], cli("template", "shop.xlsx")[0]) == (0, 2)
    shop = gd.load("shop.xlsx")
    assert (shop.times[0].tolist(), shop.due_dates[0], shop.warnings) == ([24, 16, 16, 40], 180, ())
    assert not re.search("assumed|ignored", shop.description)
    assert {"due_dates", "release_dates", "weights", "setups", "changeovers"} < {*rules_of(shop)}
    assert (shop.stages[1:3], shop.closed["Saw"][0]) == (("Drill", "Drill"), (180, 210))
    book = openpyxl.load_workbook("shop.xlsx")
    assert all(cell.comment for cell in book["Jobs"][1])
    book["Jobs"]["I1"], book["Jobs"]["F1"] = "Transport (min/pc)", "Stars"
    book["Machines"]["A2"] = book["Machines"]["A3"] = "Transport"
    book.save("shop.xlsx")
    stages = {"stages": shop.stages}
    assert rules_of(renamed := gd.load("shop.xlsx")) | stages == rules_of(shop)
    assert {part.reason for part in origin_of(renamed).parts[:10]} == {"the row of roles says so"}


def test_the_files_that_were_misread(data):
    for row in plain.table(data / "misread" / "index.csv"):
        flags = shlex.split(row["options"])
        options = {name[2:]: value for name, value in zip(flags[::2], flags[1::2], strict=True)}
        objective = options.pop("objective", "makespan")
        try:
            instance = gd.load(data / "misread" / row["file"], **options)
            gd.Evaluator(instance, objective)
        except gd.InputError:
            assert row["outcome"] != "read", row
        else:
            assert row["outcome"] != "refuse", row
            assert shops.optimum(instance, objective) == float(row["optimum"]), row


def test_a_sheet_of_different_routes_is_a_job_shop_even_with_a_header(read):
    routes = [["Job", "O1", "O2", "O3"], *([name, 1, 2, 3] for name in "ABC"), ["D", 2, 1, 3]]
    with pytest.raises(gd.InputError, match="job shop"):
        read([("Machine order", routes), ("Times", SHEET)])


def test_the_files_that_were_reported(data):
    for row in plain.table(data / "reported" / "index.csv"):
        try:
            instance = gd.load(data / "reported" / row["file"])
        except gd.InputError:
            assert row["outcome"] != "read", row
        else:
            assert row["outcome"] != "refuse" or ("parallel" in row["note"] and instance.stages)
            if row["outcome"] in ("read", "either"):
                makespan = gd.Evaluator(instance)(range(instance.jobs))[0]
                assert makespan == pytest.approx(float(row["makespan"])), row


def test_units_in_full_width_brackets(read):
    instance = read("Job,Qty,Saw \uff08min/pc\uff09,Paint \uff08h/job\uff09\nA,2,5,1\nB,3,7,2\n")
    assert instance.times.tolist() == [[10, 60], [21, 120]]
