"""The reader's rule: every number in a file is used, or named as left out."""

import html
import random
import re
from collections import Counter

import openpyxl
import pytest

import gpu_dgso as gd
from gpu_dgso.model.instance import rules_of, tables_of

from . import forms
from .layouts import CSV, ROWS, SHEET, TIMES


def attempt(path, content, options):
    path.write_bytes(forms.as_bytes(content))
    try:
        return gd.load(path, **options)
    except gd.InputError:
        return None


@pytest.mark.parametrize("writer", forms.WRITERS, ids=lambda own: own.__name__)
@pytest.mark.slow
def test_a_shop_comes_back_exactly_and_any_number_counts(tmp_path, writer):
    refused, rounds = 0, 40 if writer is forms.sheets else 200
    for seed in range(rounds):
        rng = random.Random(seed)
        shop = forms.random_shop(rng)
        content = writer(shop, rng)
        if not (instance := attempt(tmp_path / "shop", content, shop.options)):
            refused += 1
            continue
        found = instance.times.tolist(), rules_of(instance)
        assert found == (shop.times.tolist(), shop.rules), content
        for other in (forms.changed(content, rng) for _ in range(3)):
            if again := attempt(tmp_path / "shop", other, shop.options):
                said = (again.description, tables_of(again))
                assert said != (instance.description, tables_of(instance)), (content, other)
    assert refused < rounds / 10


@pytest.mark.slow
def test_no_unknown_header_unit_or_date_is_misread_unsaid(tmp_path):
    outcomes = Counter()
    for seed in range(400):
        rng = random.Random(seed)
        shop = forms.random_shop(rng)
        content = forms.planner(shop, rng)
        (tmp_path / "shop").write_bytes(forms.as_bytes(content))
        try:
            instance = gd.load(tmp_path / "shop", **shop.options)
        except gd.InputError as error:
            outcomes["refused" if "--role" in str(error) else str(error)] += 1
            continue
        if (instance.times.tolist(), rules_of(instance)) == (shop.times.tolist(), shop.rules):
            outcomes["read"] += 1
        else:
            strangers = set(instance.machine_names) & {label for label, *_ in forms.FOREIGN}
            assert strangers, content
            is_said = all(any(own in text for text in instance.warnings) for own in strangers)
            # Among names that are all unknown, ordinary numbers leave nothing to go by.
            assert is_said or not re.search("|".join(forms.MACHINES), instance.description), content
            outcomes["warned"] += 1
    assert outcomes.keys() == {"read", "refused", "warned"}
    assert outcomes["read"] > 150 > 40 > outcomes["warned"]


@pytest.mark.parametrize(
    ("content", "what", "numbers"),
    [
        (CSV + "\nTarget,480\n", "'Target 480'", "480"),
        ("# drawn up in 2027\n" + CSV, "'drawn up in 2027'", "drawn up in 2027"),
        ("4 3 777 8\n" + ROWS, "the rest of line 1", "777 8"),
        (f"4 3\n{ROWS}Best\n4 3 1 2\n", "'Best'", "4 3 1 2"),
        ({"times": TIMES, "line": {"speed": 2.5}}, "line.speed", "2.5"),
        ({"jobs": [{"times": row, "price": 7} for row in TIMES]}, "price", "7 7 7 7"),
        ({"instances": [TIMES], "seed": 3}, "seed", "3"),
        (f"p = {TIMES}\nprint(p, 80)", "'print(p, 80)'", "print(p, 80)"),
        ([("Jobs", SHEET), ("Costs", [["Saw", 40]])], "the sheet Costs", "Saw 40"),
    ],
)
def test_what_is_left_out_is_named_and_kept(read, content, what, numbers):
    instance = read(content)
    assert instance.times.tolist() == TIMES
    assert instance.description.endswith(f"ignored: {what}")
    assert tables_of(instance)[-1].rows == [(what, numbers)]


def test_hidden_rows_columns_and_sheets_are_named(read, tmp_path):
    read([("Jobs", SHEET), ("Old", SHEET)], "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    book["Jobs"].row_dimensions[3].hidden = book["Jobs"].column_dimensions["C"].hidden = True
    book["Old"].sheet_state = "hidden"
    book.save(tmp_path / "plan.xlsx")
    said = gd.load(tmp_path / "plan.xlsx").description
    assert (
        "hidden, and read like the others: column C, row 3; ignored: the hidden sheet Old" in said
    )
    without = gd.load(tmp_path / "plan.xlsx", ignore=["B", "Drill"])
    assert without.times.tolist() == [[12, 30], [25, 11], [9, 6]]


def test_the_reading_is_shown(cli, tmp_path):
    (tmp_path / "plan.csv").write_text("Job,Qty,Saw,<b>,Due\nA,31,1:05,-,2 h\nB,47,0:10,0:20,\n")
    status, out, _ = cli("show", "plan.csv")
    assert (status, out.splitlines()[-1][:28]) == (0, "Warning      Qty is left out")
    assert re.search(r"A +65 +- +120(?s:.*)Due +due +its name says so(?s:.*)Qty +31 47", out)
    assert "times in min; one job per row; route: Saw, <b>" in out
    page = html.unescape(" ".join(re.sub("<.*?>", " ", gd.load("plan.csv")._repr_html_()).split()))
    assert "Job Saw <b> Due A 65 - 120 B 10 20 Roles" in page
    assert page.endswith("Left out What Content Qty 31 47")
