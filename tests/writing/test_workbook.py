"""The workbook to hand on."""

from datetime import date, datetime

import openpyxl
import pandas as pd

import gpu_dgso as gd

ORDERS = {"Order": ["A", "B", "C"], "Customer": ["=x()", "_x0041_ & <b>", "z"], "end": [7, 8, 9]}
ORDERS |= {"Due": ["2027-03-22", "2027-03-22", "2027-03-25"], "Saw": [9, 12, 1], "CNC": [5, 4, 3]}


def sheets(result, path):
    result.save(path)
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def test_orders_late_ones_and_dispatch_lists(tmp_path):
    options = {"start": "2027-03-22 06:00", "unit": "h", "roles": {"end": "other"}}
    shop = gd.load(pd.DataFrame(ORDERS), parallel={"CNC": 2}, **options)
    result = gd.solve(shop, objective="tardiness", iterations=1)
    result.save(tmp_path / "plan.json")
    found = sheets(gd.load_result(tmp_path / "plan.json"), tmp_path / "plan.xlsx")
    assert [*found] == ["Schedule", "Orders", "Late", "Saw", "CNC 1", "CNC 2"]
    assert found["Orders"][0] == ("job", "Customer", "end (given)", "start", "end", "due", "late")
    late = "B", "_x0041_ & <b>", 8, *(datetime(2027, 3, *at) for at in [(22, 15), (23, 7), [22]]), 7
    assert (found["Late"][1:], found["Orders"][1][1]) == ([late], "=x()")
    for name, jobs in zip(shop.machine_names, result.sequences, strict=True):
        assert [row[0] for row in found[name][1:]] == ["ABC"[job] for job in jobs]
    assert result.schedule()["due"][0].date() == date(2027, 3, 22)


def test_any_machine_s_name_makes_a_sheet(tmp_path):
    names = ["orders", "a/b:[c]", "x" * 40, "x" * 41, "'", "History"]
    found = sheets(gd.solve(gd.Instance([[1] * 6], machine_names=names)), tmp_path / "plan.xlsx")
    assert [*found][2:] == ["orders 2", "a_b__c_", "x" * 31, "x" * 29 + " 2", "_", "History 2"]
