"""Other kinds of workbook, the template, and files that were once misread."""

import io
import re
import shlex
import zipfile

import openpyxl
import pytest

import gpu_dgso as gd
from gpu_dgso.model.instance import origin_of, rules_of
from tests import plain, shops

from .layouts import SHEET, TIMES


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
