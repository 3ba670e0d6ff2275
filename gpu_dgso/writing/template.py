"""A small workbook for a planner to fill in, in which every part states its role."""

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
        'calendar dates, take (h) out of the header and give --start "2027-01-04 06:00".'),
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
_CHANGEOVERS = (
    ["From / to (min)", "white", "red", "black"],
    ["white", 0, 10, 10],
    ["red", 30, 0, 10],
    ["black", 45, 25, 0],
)
_ABOUT_CHANGEOVERS = (
    "The time to change from the row's family to the column's. The sheet's name says which machine "
    "it is for. Copy it for another machine, or call it Changeovers for all of them."
)


def write_template(file: BinaryIO) -> None:
    """A sheet of jobs and one of changeovers, with a comment on each header."""
    book = Workbook()
    jobs, changeovers = book.worksheets[0], book.create_sheet("Paint changeovers")
    jobs.title, jobs.freeze_panes = "Jobs", "B3"
    for row in zip(*([own.header, own.role, *own.cells] for own in _JOBS), strict=True):
        jobs.append(row)
    for labels in _CHANGEOVERS:
        changeovers.append(labels)
    for cell, own in zip(jobs[1], _JOBS, strict=True):
        cell.comment = Comment(own.comment, "gpu-dgso", 130, 320)
    changeovers["A1"].comment = Comment(_ABOUT_CHANGEOVERS, "gpu-dgso", 130, 320)
    for cell in jobs[2]:
        cell.font = Font(italic=True, color="666666")
    roles = DataValidation(type="list", formula1=f'"{_ROLES}"', showErrorMessage=False)
    roles.add("A2:AZ2")
    jobs.add_data_validation(roles)
    for sheet in (jobs, changeovers):
        for k, cell in enumerate(sheet[1], 1):
            cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDEBF7")
            sheet.column_dimensions[get_column_letter(k)].width = 17
    book.save(file)
