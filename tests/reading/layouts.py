"""One small instance in many layouts, and files that must be refused."""

import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd

from tests import plain

TIMES = [[12, 7, 30], [4, 19, 8], [25, 3, 11], [9, 14, 6]]
CSV = "Job,Saw,Drill,Paint\nA,12,7,30\nB,4,19,8\nC,25,3,11\nD,9,14,6\n"
ROWS = "12 7 30\n4 19 8\n25 3 11\n9 14 6\n"
COLUMNS = "12 4 25 9\n7 19 3 14\n30 8 11 6\n"
TAILLARD = (
    "number of jobs, number of machines, initial seed, upper bound and lower bound :\n"
    "4 3 1 99 9\nprocessing times :\n"
)


def lines(template, start=1):
    return "".join(template.format(*row, j=job) + "\n" for job, row in enumerate(TIMES, start))


def operations(template):
    return "".join(
        template.format(j=j + 1, k=k + 1, t=t) + "\n"
        for j, row in enumerate(TIMES)
        for k, t in enumerate(row)
    )


def workbook(*sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for index, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Line {index + 1}")
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


SHEET = [
    ["Job", "Saw", "Drill", "Paint"],
    *([name, *row] for name, row in zip("ABCD", TIMES, strict=True)),
]
DUES = [70, 90, 110, 130]
JOBS = (
    "Jobs",
    [
        ["Job", "Alloy", *SHEET[0][1:]],
        *([r[0], a, *r[1:]] for r, a in zip(SHEET[1:], "xyxy", strict=True)),
    ],
)
MATRIX = [["From / to", "x", "y"], ["x", 0, 1], ["y", 9, 0]]
BY_ALLOY = {"families": ("x", "y", "x", "y"), "changeovers": [[0, 1], [9, 0]]}
READABLE = {
    "bare": ROWS,
    "size line": "4 3\n" + ROWS,
    "size on two lines": "4\n3\n" + ROWS.replace(" ", "\t"),
    "size with commas": "4,3,\n" + ROWS.replace(" ", ","),
    "machine rows": "4 3\n\n" + COLUMNS,
    "taillard": TAILLARD + COLUMNS,
    "taillard, wrapped": TAILLARD + "12 4 25 9 7\n19 3 14 30 8\n11 6\n",
    "comments": "# 4 jobs | 3 machines\n4 3\n# m1 | m2 | m3\n" + ROWS.replace("8\n", "8  # rush\n"),
    "title and footer": "Week 12 plan for line 4\n\n" + ROWS + "END OF DATA\n",
    "numbered rows": "4 3\n" + lines("{j} {} {} {}"),
    "pairs from 0": "4 3\n" + lines("0 {} 1 {} 2 {}"),
    "pairs from 1 and due dates": "4 3\n"
    + lines("1 {} 2 {} 3 {}")
    + "Reldue\n"
    + "-1 50 -1 2\n" * 4
    + "LB 70\n",
    "labelled machines": "M1: 12 4 25 9\nM2: 7 19 3 14\nM3: 30 8 11 6\n",
    "labels with blanks": "Machine 1 Machine 2 Machine 3\n" + lines("Job {j} {} {} {}"),
    "header in a comment": "# job due m1 m2 m3\n" + lines("{j} 99 {} {} {}"),
    "no corner": "M1 M2 M3\n" + lines("J{j} {} {} {}"),
    "csv": CSV,
    **{
        f"separator {mark!r}": CSV.replace(",", mark) for mark in (";", "\t", "|", " ", ", ", " ; ")
    },
    **{f"line end {end!r}": CSV.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n")},
    **{
        name: CSV.replace("Saw", "Säge").encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "declared separator": "sep=;\n" + CSV.replace(",", ";"),
    "quoted": '"Job","Saw, big","Drill","Paint"\n' + lines('"A,{j}","{}","{}","{}"'),
    "titles": "Plan 2026,,,\nDate,2026-03-02\n,,,\n" + CSV,
    "indented": "".join(f",,{line}\n" for line in CSV.splitlines()),
    "units row": CSV.replace("Paint\n", "Paint\n,min,min,min\n"),
    "spellings": CSV.replace("12", "1.2e1")
    .replace("19", "+19")
    .replace("25", "\uff12\uff15")
    .replace("14", "014.0"),
    "numbered header": "Job,1,2,3\n" + lines("{j},{},{},{}"),
    "pandas index": ",0,1,2\n" + lines("{j},{},{},{}", 0),
    "ids and due dates": "Order no,Due date,Saw,Priority,Drill,Paint,Customer\n"
    + lines("70{j},5{j},{},1,{},{},ACME"),
    "totals": (
        "Job,Saw,Drill,Paint,Total (min)\nA,12,7,30,49\nB,4,19,8,31\nC,25,3,11,39\nD,9,14,6,29\n"
        "Sum,50,43,55,148\n"
    ),
    "unlabelled total row": CSV + ",50,43,55\n",
    "mean row": CSV + "Total,50,43,55\nAverage,12.5,10.75,13.75\n",
    "machines down the side": (
        "Machine,A,B,C,D,Total\nSaw,12,4,25,9,50\nDrill,7,19,3,14,43\nPaint,30,8,11,6,55\n"
    ),
    "jobs across the top": (
        ",J1,J2,J3,J4\nSaw,12,4,25,9\nDrill,7,19,3,14\nPaint,30,8,11,6\nDue date,9,9,9,9\n"
    ),
    "gbk": ("工件编号,车削,铣削,磨削,交货期\n" + lines("{j},{},{},{},20")).encode("gbk"),
    "cp1251": ("Заказ;Резка;Сверление;Окраска;Срок\n" + lines("1{j}7;{};{};{};20")).encode(
        "cp1251"
    ),
    "long": "job,machine,time\n" + operations("J{j},M{k},{t}"),
    "long with extras": "id,duration,job_id,due,stage\n" + operations("{j}{k},{t},{j},50,{k}"),
    "long, shuffled, with steps": "job,step,machine,time\n"
    + "".join(sorted(operations("{j},{k},X{k},{t}").splitlines(True), key=lambda s: -int(s[2]))),
    "json matrix": json.dumps(TIMES),
    "json machine lists": json.dumps(
        {"n_jobs": 4, "processing_times": np.transpose(TIMES).tolist()}
    ),
    "json jobs": json.dumps(
        {"jobs": [{"id": j, "due": 9, "times": row} for j, row in enumerate(TIMES)]}
    ),
    "json records": json.dumps([dict(zip(SHEET[0], row, strict=True)) for row in SHEET[1:]]),
    "json operations": json.dumps(
        [[{"machine": k, "duration": t} for k, t in enumerate(row)] for row in TIMES]
    ),
    "json by name": json.dumps(dict(zip("ABCD", TIMES, strict=True))),
    "json from pandas": pd.read_csv(io.StringIO(CSV)).to_json(),
    "xlsx": workbook(SHEET),
    "xlsx with a cover and formulas": workbook(
        [["Read me"], ["Version", 2]], [["Plan"], [], *SHEET, ["Total", "=SUM(B4:B7)"]]
    ),
}


# The content, what the refusal says, and the options with which it reads.
DOUBTFUL = {
    "numbers for a header": (
        "1,2,3\n" + ROWS.replace(" ", ","),
        "--header or --no-header",
        {"header": True},
    ),
    "bare ids": (lines("{j} {} {} {}"), "may number the jobs.*--ignore '1'", {"ignore": 1}),
    "bare total row": (ROWS + "50 43 55\n", "--totals", {"totals": True}),
    "bare total column": (
        "12 7 30 49\n4 19 8 31\n25 3 11 39\n9 14 6 29\n",
        "--totals",
        {"totals": True},
    ),
    "odd one out": (
        "M1,M2,M3,Fälligk\n" + lines("{},{},{},20"),
        "not named like",
        {"machines": ["M1", "M2", "M3"]},
    ),
    "columns against their numbers": (
        "M3,M1,M2\n" + lines("{2},{0},{1}"),
        "against their numbers",
        {"machines": ["M1", "M2", "M3"]},
    ),
    "jobs named like machines": (
        "Part,Saw,Drill,Paint\n" + lines("M{j},{},{},{}"),
        "--rows jobs or",
        {"rows": "jobs"},
    ),
    "large numbers": (
        "Ref,Saw,Drill,Paint\n" + lines("{j}047,{},{},{}"),
        "like ids or due dates",
        {"ignore": "ref"},
    ),
    "no header over a column": (
        "Job,Saw,Drill,Paint\n" + lines("J{j},{},{},{},5"),
        "no header",
        {"ignore": 5},
    ),
    "thousands or decimals": (
        CSV.replace(",", ";").replace("12", "12,000"),
        "--decimal",
        {"decimal": ","},
    ),
    "wrapped": (
        "4 3\n12 7 30 4 19\n8 25 3 11 9\n14 6\n",
        "--rows jobs or --rows machines",
        {"rows": "jobs"},
    ),
    "one line": ("4 3 " + COLUMNS.replace("\n", " "), "--rows", {"rows": "machines"}),
    "long without a header": (operations("{j},{k},{t}"), "--layout long", {"layout": "long"}),
    "long with two times": (
        "job,machine,time,duration\n" + operations("{j},{k},{t},1"),
        "one column of times",
        {"ignore": 4},
    ),
    "long against its numbers": (
        "job,machine,time\n"
        + "".join(sorted(operations("{j},M{k},{t}").splitlines(True), key=lambda s: -int(s[3]))),
        "--machines",
        {"machines": ["M1", "M2", "M3"]},
    ),
}


def bomb():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 101_000_000)
    return content.getvalue()


WRONG = {
    "empty": ("", "empty"),
    "prose": ("Dear all,\nsee attached.\n", "no table of times"),
    "binary": (bytes(range(256)) * 4, "binary"),
    "typo": (CSV.replace("19", "l9"), "plan: line 3, column 3: 'l9' is not a number"),
    "typo in the first row": (ROWS.replace("12", "l2"), "line 1, column 1"),
    "words in the first row": (CSV.replace("12,7", "x,y"), "line 2, column 2: 'x'"),
    "word in the first operation": ("job,machine,time\nA,X,tbd\nB,X,3\n", "line 2, column 3"),
    "gap": (CSV.replace("19", ""), "line 3, column 3: the time is missing"),
    "short first row": (CSV.replace(",7,30", ""), "line 2, column 3: the time is missing"),
    "short last row": (CSV.replace(",14,6", ""), "line 5, column 3: the time is missing"),
    "short row": (ROWS.replace(" 8", ""), "line 2 has 2 entries"),
    "another separator in one row": (CSV.replace("B,4,19,8", "B;4;19;8"), "line 3"),
    "negative": (CSV.replace("19", "-19"), "negative"),
    "nan": (CSV.replace("19", "nan"), "not a number"),
    "units in cells": (
        "Job,Saw,Drill,Paint\n" + lines("J{j},{},{} min,{}"),
        "'12' has no unit, and other times have",
    ),
    "two decimal marks": (
        CSV.replace(",", ";").replace("12", "1,5").replace("19", "2.5"),
        "one decimal mark",
    ),
    "stray quote": (CSV.replace("B", '"B'), "line 3 has a stray quotation mark"),
    "truncated": ("5 3\n" + ROWS, "announces 5 jobs × 3 machines, but the times end at line 5"),
    "extra row": ("3 3\n" + ROWS, "more numbers follow at line 5"),
    "wrong size over a table": ("5,3\n" + CSV, "does not fit"),
    "job shop": ("2 2\n0 5 1 6\n1 7 0 8\n", "job shop"),
    "taillard's job shop": (
        "Nb of jobs, Nb of Machines, seeds\n2 3 1 1 9 9\nTimes\n5 6 7\n7 8 9\nMachines\n1 2 3\n"
        "2 1 3\n",
        "job shop",
    ),
    "long job shop": ("job,machine,time\nA,X,1\nA,Y,2\nB,Y,3\nB,X,4\n", "job shop"),
    "json job shop": ("[[[0, 3], [1, 2]], [[1, 2], [0, 1]]]", "job shop"),
    "json operations of a job shop": (
        json.dumps(
            {
                "jobs": [
                    {"operations": [{"machine": k, "time": 3} for k in route]}
                    for route in ("XY", "YX")
                ]
            }
        ),
        "job shop",
    ),
    "long with a hole": ("job,machine,time\nA,X,1\nA,Y,2\nB,X,3\n", "'B' has no row for 'Y'"),
    "a timetable": (
        "job,machine,start,end\nA,X,0,1\nA,Y,1,2\nB,X,1,3\nB,Y,3,4\n",
        "one column of times",
    ),
    "broken json": ('{"times": [[1, 2],', "line 1, column 19 is not valid JSON"),
    "ragged json": ("[[1, 2], [3]]", "list 2 has 1 times"),
    "json against its size": (json.dumps({"jobs": 5, "times": TIMES}), "states 5 jobs"),
    "deep json": ("[" * 10**5, "nested too deeply"),
    "xlsx cell": (workbook([*SHEET, ["E", 1, "x", 3]]), "sheet 'Line 1', cell C6: 'x'"),
    "xlsx formula": (
        workbook([[*row, "=1+1" if k else "Pack"] for k, row in enumerate(SHEET)]),
        "no saved value",
    ),
    "torn xlsx": (workbook(SHEET)[:900], "damaged"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as .xlsx"),
    "parquet": (b"PAR1\x15\x04", "a Parquet file"),
    "html": ("<html><table><tr><td>1 2", "XML or HTML"),
    "scheptk": ("[JOBS=2]\n[MACHINES=1]\n[PT=1,2]\n", "scheptk"),
    "checkpoint": ((plain.SAMPLES / "version-1" / "ga.npz").read_bytes(), "a checkpoint"),
    "claimed jobs": ("1000000000 20\n1 2 3\n", "limit of 10,000"),
    "claimed machines": ("900 900\n1 2 3\n", "limit of 500"),
    "many jobs": ("5,6,7\n" * 10_001, "limit of 10,000"),
    "far too many jobs": ("5,6,7\n" * 10**6, "limit of 10,000"),
    "unpacks too large": (bomb(), "limit of 100 MB"),
}
