"""A small workbook for a planner to fill in, in which every part states its role."""

from datetime import datetime, time
from typing import BinaryIO, NamedTuple

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

_ROLES = "name,family,quantity,release,due,weight,machine,other"


class _Column(NamedTuple):
    header: str
    role: str
    cells: list[object]
    comment: str


class _Sheet(NamedTuple):
    title: str
    rows: list[list[object]]
    comment: str


_JOBS = (
    _Column("Job", "name", ["Desk", "Chair", "Shelf", "Stool", "Bench"],
        "One row for each job, each with a name of its own. Row 2 says what each column is for, "
        "so you can rename, add and delete columns. Give a column of your own the role other."),
    _Column("Family", "family", ["white", "red", "white", "black", "red"],
        "The sheet of changeovers goes by these labels. Delete both if you have no changeovers."),
    _Column("Quantity", "quantity", [2, 8, 5, 6, 3],
        "Times whose header says /pc are multiplied by this. Delete it if they are a whole job's."),
    _Column("Release (h)", "release", [0, 0, 1, 0, 0.5],
        "The earliest start, in hours from the start of the plan. Empty means at once."),
    _Column("Due (h)", "due", [3, 4, 8, 6, 5],
        "In hours from the start of the plan, for --objective tardiness. Empty means none. For "
        "calendar dates, take (h) out of the header."),
    _Column("Weight", "weight", [1, 1, 1, 3, 1],
        "How much the job's lateness or flow time counts. More is more important."),
    _Column("Saw (min/pc)", "machine", [12, 4, 6, 3, 9],
        "One column for each machine, in the order in which jobs visit them. The unit may be s, "
        "min or h, with /pc for one piece or /job for the whole job."),
    _Column("Saw setup (min)", "Saw setup", [10, 5, 5, 5, 10],
        "What a machine needs before each job. Its role is the machine's name and the word setup."),
    _Column("Drill (min/pc)", "machine", [8, 5, "-", 4, 7],
        "A dash means that the job skips the machine."),
    _Column("Paint (min/job)", "machine", [40, 25, 45, 20, 30],
        "This time is for the whole job, whatever its quantity."),
)  # fmt: skip
_MONDAY = datetime(2027, 1, 4)
_SHEETS = (
    _Sheet("Paint changeovers",
        [["From / to (min)", "white", "red", "black"],
         ["white", 0, 10, 10], ["red", 30, 0, 10], ["black", 45, 25, 0]],
        "The time to change from the row's family to the column's. The sheet's name says which "
        "machine it is for. Copy it for another, or call it Changeovers for all of them."),
    _Sheet("Machines",
        [["Stage", "Machine"], ["Drill", "Drill 1"], ["Drill", "Drill 2"]],
        "A row for each machine of a stage that has several. The stage is a column of the jobs, "
        "and a job takes one of its machines. Delete this sheet if each stage has one."),
    _Sheet("Shifts",
        [["Day", "From", "To", "Machine"], ["Mon-Fri", time(6), time(14), "All"]],
        "When machines work. Rows that name a machine or stage replace, for that one, the rows for "
        "All. A night shift may pass midnight. Delete this sheet to work round the clock."),
    _Sheet("Downtime",
        [["Machine", "From", "To", "Reason"],
         ["All", _MONDAY.replace(hour=9), _MONDAY.replace(hour=9, minute=30), "Safety briefing"]],
        "Holidays and repairs, for a machine, a stage or All. Work pauses, and then goes on."),
    _Sheet("Plan",
        [["Plan start", _MONDAY.replace(hour=6)]],
        "The moment from which all times count. --start overrides it."),
)  # fmt: skip


def write_template(file: BinaryIO) -> None:
    """A sheet of jobs, with a comment on each header, and commented sheets about the machines."""
    book = Workbook()
    jobs = book.worksheets[0]
    jobs.title, jobs.freeze_panes = "Jobs", "B3"
    for row in zip(*([own.header, own.role, *own.cells] for own in _JOBS), strict=True):
        jobs.append(row)
    for cell, own in zip(jobs[1], _JOBS, strict=True):
        cell.comment = Comment(own.comment, "gpu-dgso", 130, 320)
    for cell in jobs[2]:
        cell.font = Font(italic=True, color="666666")
    roles = DataValidation(type="list", formula1=f'"{_ROLES}"', showErrorMessage=False)
    roles.add("A2:AZ2")
    jobs.add_data_validation(roles)
    for title, rows, comment in _SHEETS:
        sheet = book.create_sheet(title)
        for cells in rows:
            sheet.append(cells)
        sheet["A1"].comment = Comment(comment, "gpu-dgso", 130, 320)
    for sheet in book.worksheets:
        for k, cell in enumerate(sheet[1], 1):
            cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDEBF7")
            sheet.column_dimensions[get_column_letter(k)].width = 20
    book.save(file)
