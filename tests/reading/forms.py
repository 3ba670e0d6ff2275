"""Random shops, written in random mixes of the forms that people use.

A writer gives the file's content as a template, so that any one number in it can be changed.
"""

import io
import json
import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
import openpyxl

JOBS = ["Desk", "Chair", "Shelf", "Stool", "Bench", "Crate", "Frame"]
MACHINES = ["Saw", "Drill", "Sand", "Paint", "Dry"]
NUMBER = re.compile(r"(?<![\w.])\d+")


@dataclass
class Shop:
    """Times in minutes, what a writer adds to them, and the options with which it must be read."""

    times: np.ndarray
    rules: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)

    @property
    def jobs(self):
        return JOBS[: len(self.times)]

    @property
    def machines(self):
        return MACHINES[: self.times.shape[1]]


def random_shop(rng):
    jobs, machines = rng.randint(2, 7), rng.randint(2, 5)
    return Shop(np.array([[rng.randint(11, 190) for _ in range(machines)] for _ in range(jobs)]))


def per_job(shop, rng, low=200, high=900):
    return [rng.randint(low, high) for _ in shop.jobs]


def changeovers(shop, rng):
    size = range(len(shop.jobs))
    shop.rules["changeovers"] = [[rng.randint(1, 30) * (a != b) for b in size] for a in size]
    return shop.rules["changeovers"]


def skip_some(shop, rng):
    visits = np.array(
        [[k == 0 or rng.random() < 0.7 for k in range(len(row))] for row in shop.times]
    )
    visits[0] = True
    if not visits.all():
        shop.times, shop.rules["visits"] = shop.times * visits, visits.tolist()


SPELLINGS = {
    "clock": lambda t: f"{t // 60}:{t % 60:02}",
    "seconds": lambda t: f"{t // 60:02}:{t % 60:02}:00",
    "words": lambda t: f"{t} min",
    "compound": lambda t: f"{t // 60}h {t % 60}min" if t > 60 else f"{t}min",
    "cells": lambda t: timedelta(minutes=t),
}


def wide(shop, rng, book):
    """Rows of cells, with a header."""
    if rng.random() < 0.3:
        skip_some(shop, rng)
    dash = rng.choice(["-", "n/a", "—", ""])
    shop.options |= {} if dash else {"blanks": "skip"}
    style = rng.choice(["plain", "plain", "header", "row", *list(SPELLINGS)[: 4 + book]])
    units = [rng.choice(["min", "s"]) if k else "min" for k in range(len(shop.machines))]
    shop.options |= {} if style == "plain" else {"unit": "min"}
    columns = []
    for name, unit, times in zip(shop.machines, units, shop.times.T.tolist(), strict=True):
        scale = 60 if unit == "s" and style in ("header", "row") else 1
        cells = [SPELLINGS.get(style, int)(t * scale) if t else dash for t in times]
        columns.append([f"{name} ({unit})" if style == "header" else name, unit, *cells])
    if rng.random() < 0.3:
        shop.rules["due_dates"] = per_job(shop, rng)
        columns.append(["Due date", "min", *shop.rules["due_dates"]])
    for label, unit in [("Qty", "pcs"), ("Length mm", "mm"), ("Mass (kg)", "kg"), ("Priority", "")]:
        if rng.random() < 0.2:
            columns.insert(rng.randint(0, len(columns)), [label, unit, *per_job(shop, rng, 1, 50)])
    rows = [list(row) for row in zip(["Job", "", *shop.jobs], *columns, strict=True)]
    rows = rows if style == "row" else [rows[0], *rows[2:]]
    if rng.random() < 0.2:
        rows = [
            ["Machine", *row[1:]] if k == 0 else list(row)
            for k, row in enumerate(zip(*rows, strict=True))
        ]
    return rows


START = datetime(2027, 5, 17, 6)
DATES = {
    "iso": lambda at: f"{at:%Y-%m-%d %H:%M}",
    "dots": lambda at: f"{at:%d.%m.%Y %H:%M}",
    "month": lambda at: f"{at:%d-%b-%y %H:%M}",
    "american": lambda at: f"{at:%B %d %Y %I:%M %p}",
    "serial": lambda at: round((at - datetime(1899, 12, 30)) / timedelta(days=1), 6),
    "split": lambda at: f"{at:%Y-%m-%d}",
}
UNKNOWN = ["Kelvin", "Gertrude", "Nord", "Halle", "Zeta", "Wobble", "Old Bess"]
DUE_WORDS = ["Due", "Need by", "Promised", "dj", "Ship date", "Latest finish", "Liefertermin"]
RELEASE_WORDS = ["Release", "Earliest start", "r_j", "Not before", "Available from"]
# A header, and the range of its numbers. The last ones are in no list of words.
FOREIGN = [
    *[
        (label, 11, 190)
        for label in ("Unit cost", "Parts per hour", "Width", "Saw price", "Pallets")
    ],
    *[(label, 11, 190) for label in ("Transport", "Wait after", "Earliness weight", "Lead time")],
    *[("Zusage", 900, 4000), ("Stars", 1, 4), ("Flag", 0, 1), ("Kappa", 11, 190)],
]


def planner(shop, rng):
    """Headers that a reader need not know. It may refuse or warn, but never be wrong unsaid."""
    names = [rng.choice([known, known, other]) for known, other in zip(shop.machines, UNKNOWN)]  # noqa: B905
    unit = rng.choice(["", " (min)", " (min/pc)", " min per piece", " [s/unit]"])
    columns = [
        [name + unit, *times] for name, times in zip(names, shop.times.T.tolist(), strict=True)
    ]
    shop.options["unit"], facts = "s" if "[s" in unit else "min", []
    if "/" in unit or "per" in unit:
        facts.append(
            [rng.choice(["Qty", "Lot size", "Menge"]), *(counts := per_job(shop, rng, 2, 9))]
        )
        shop.times = shop.times * np.array(counts)[:, None]
    for rule, words in ("due_dates", DUE_WORDS), ("release_dates", RELEASE_WORDS):
        if rng.random() < 0.5:
            shop.rules[rule] = values = per_job(shop, rng)
            style, label = rng.choice(["", "", *DATES]) * ("[s" not in unit), rng.choice(words)
            moments = [START + timedelta(minutes=value) for value in values]
            facts.append([label, *(map(DATES[style], moments) if style else values)])
            facts += [["Time", *(f"{at:%H:%M}" for at in moments)]] * (style == "split")
            shop.options |= {"start": START} if style else {}
    for label, low, high in rng.sample(FOREIGN, rng.randint(0, 2)):
        columns.insert(rng.randint(0, len(columns)), [label, *per_job(shop, rng, low, high)])

    def sheet(own):
        return [list(row) for row in zip(["Job", *shop.jobs], *own, strict=True)]

    if facts and rng.random() < 0.15:
        header, *rows = sheet(facts)
        book = [("Times", sheet(columns)), ("Orders", [header, *rng.sample(rows, len(rows))])]
        return dict(rng.sample(book, 2))
    return lines(sheet(columns + facts), rng.choice(",;\t"))


def long(shop, rng, book):
    if rng.random() < 0.3:
        skip_some(shop, rng)
        shop.options["blanks"] = "skip"
    shop.options["unit"] = "min"
    spell = rng.choice([int, *list(SPELLINGS.values())[: 4 + book]])
    rows = [
        [job, step + 1, machine, spell(time), rng.randint(1, 9)]
        for job, times in zip(shop.jobs, shop.times.tolist(), strict=True)
        for step, (machine, time) in enumerate(zip(shop.machines, times, strict=True))
        if time
    ]
    return [["job", "step", "machine", "time", "cost"], *rows]


def framed(rows, rng):
    above = rng.choice([[], [["Plan for week 12"], []], [["Version", 3], ["Line 4 north"], []]])
    below = rng.choice([[], [[], ["Shift length", 480]], [[], ["Printed 2027-01-04"]]])
    return above + rows + below


def delimited(shop, rng):
    rows = rng.choice([wide, wide, long])(shop, rng, book=False)
    mark = rng.choice([",", ";", "\t", "|", "markdown"])
    if mark == "markdown":
        rows.insert(1, [":--:"] * len(rows[0]))
        return "".join(f"| {' | '.join(map(str, row))} |\n" for row in rows)
    rows = framed(rows, rng)
    if rng.random() < 0.2:
        matrix = zip(shop.jobs, changeovers(shop, rng), strict=True)
        rows += [[], ["Changeovers"], ["", *shop.jobs], *([job, *row] for job, row in matrix)]
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def sheets(shop, rng):
    book = {"Jobs": framed(rng.choice([wide, wide, long])(shop, rng, book=True), rng)}
    if rng.random() < 0.3:
        matrix = zip(shop.jobs, changeovers(shop, rng), strict=True)
        book["Changeovers"] = [["", *shop.jobs], *([job, *row] for job, row in matrix)]
    return book | ({"Notes": [["Revision", 7]]} if rng.random() < 0.3 else {})


def lines(rows, between=" "):
    return "".join(between.join(map(str, row)) + "\n" for row in rows)


def sized(shop, rng):
    (jobs, machines), times = shop.times.shape, shop.times.tolist()
    size = rng.choice(["{} {}\n", "{}\n{}\n", "{} {} demo\n", "# seed 77\n{} {}\n"])
    bodies = [times, [[n for pair in enumerate(row) for n in pair] for row in times]]
    bodies += [shop.times.T.tolist()] * (2 < jobs != machines)
    text = size.format(jobs, machines) + lines(rng.choice(bodies), rng.choice(" \t"))
    if rng.random() < 0.3:
        shop.rules["release_dates"] = per_job(shop, rng)
        text += "Release dates\n" + lines([shop.rules["release_dates"]])
    if rng.random() < 0.3:
        text += "Changeovers\n" + lines(changeovers(shop, rng))
    return text + rng.choice(["", "LB 345\n", "Best order\n" + lines([range(jobs)])])


def keys(shop, rng):
    (jobs, machines), times = shop.times.shape, shop.times.tolist()
    table = shop.times.T.tolist() if jobs != machines and rng.random() < 0.3 else times
    found = {"n": jobs, "m": machines, rng.choice(["p", "times", "duration", "d"]): table}
    if rng.random() < 0.3:
        shop.rules["due_dates"] = found["due"] = per_job(shop, rng)
    if rng.random() < 0.3:
        found["changeovers"] = changeovers(shop, rng)
    return found | ({"seed": 41, "costs": per_job(shop, rng)} if rng.random() < 0.5 else {})


def document(shop, rng):
    if rng.random() < 0.5:
        return json.dumps(keys(shop, rng) | {"meta": {"revision": 5}})
    shop.rules["due_dates"] = per_job(shop, rng)
    own = zip(shop.jobs, shop.times.tolist(), shop.rules["due_dates"], strict=True)
    return json.dumps({"jobs": [{"id": j, "times": t, "due": d, "price": 9} for j, t, d in own]})


# A statement, a comment, and how to open, part and close a matrix's rows.
LANGUAGES = {
    "minizinc": ("{} = {};\n", "%", "[| ", "\n | ", " |]"),
    "opl": ("{} = {};\n", "//", "[\n[", "],\n[", "]\n]"),
    "matlab": ("{} = {};\n", "%", "[", "; ", "]"),
    "python": ("{} = {}\n", "#", "np.array([[", "], [", "],])"),
    "c": ("const int {} = {};\n", "//", "{{", "}, {", "}}"),
    "ampl": ("param {} := {};\n", "#", "\n", "\n", ""),
}


def statements(shop, rng):
    statement, comment, opening, parting, closing = rng.choice(list(LANGUAGES.values()))
    text, comma = f"{comment} run 8\n" * rng.randint(0, 1), rng.choice([", ", " "])
    for name, value in keys(shop, rng).items():
        if np.ndim(value) == 2:
            value = opening + parting.join(comma.join(map(str, row)) for row in value) + closing
        text += statement.format(name, value)
    return text


WRITERS = [delimited, sheets, sized, document, statements]


def changed(content, rng):
    """The same, but for one number."""
    if isinstance(content, str):
        spot = rng.choice(list(NUMBER.finditer(content)))
        return f"{content[: spot.start()]}{int(spot[0]) + 1:0{len(spot[0])}}{content[spot.end() :]}"
    book = {title: [list(row) for row in rows] for title, rows in content.items()}
    cells = [(row, k) for rows in book.values() for row in rows for k in range(len(row))]
    row, k = rng.choice([(row, k) for row, k in cells if NUMBER.search(str(row[k]))])
    one = timedelta(minutes=1) if isinstance(row[k], timedelta) else 1
    row[k] = changed(row[k], rng) if isinstance(row[k], str) else row[k] + one
    return book


def as_bytes(content):
    if isinstance(content, str):
        return content.encode()
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in content.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()
