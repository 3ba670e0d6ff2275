"""Write the references of the commands and of the API, from the help texts and the docstrings.

python docs/generate.py

They are Markdown files in the repository, so that they can be read there too.
"""

import inspect
import re
import textwrap
from pathlib import Path

import typer
from numpydoc.docscrape import NumpyDocString

import gpu_dgso as gd
from gpu_dgso.cli import app
from gpu_dgso.cli.sections import READING, SHOP

REFERENCE = Path(__file__).parent / "reference"
GROUPS = {
    "Instances": ["load", "Instance", "generate"],
    "Solving": ["solve", "Result", "Progress", "load_result", "tradeoff", "verify"],
    "Plots": ["plot_gantt", "plot_convergence", "plot_tradeoff"],
    "Studies": ["study", "report", "scaling", "paper", "Report"],
    "Your own algorithms": ["dgso", "Search", "Evaluator", "makespans", "distances"],
    "Errors": ["InputError", "BackendError"],
}
# Users construct only these classes. The others are handed to them.
CONSTRUCTED = gd.Instance, gd.Evaluator
SHARED = {SHOP: "Flags for describing the shop", READING: "Flags for reading a file"}
NOTICE = "<!-- Made by docs/generate.py. To change this page, edit the {}. -->"
API_OPENING = """These names are the whole public interface, and later releases keep them. The
package's submodules are internal. Import it as `import gpu_dgso as gd`; its version is
`gd.__version__`. In Python, `help(gd.solve)` shows the same text as this page."""
COMMANDS_OPENING = """The command is `gpu-dgso`, and `python -m gpu_dgso` is the same program.
`gpu-dgso --version` shows its version. With `--help` or `-h`, each command prints the same text as
this page. [Stopping and resuming](runs.md#exit-status) lists the exit statuses."""


def prose(text):
    """Markdown on one line, without the indented list of parameters that `params` ends with."""
    text = re.split(r"\n\n +\w", text)[0]
    text = text.replace("docs/reference/algorithms.md", "[Algorithms](algorithms.md#parameters)")
    text = text.replace("As for `solve`", f"As for {link_to('solve')}").replace("``", "`")
    text = re.sub(r"(`.*?`)|--[a-z-]+", lambda found: found[1] or f"`{found[0]}`", text)
    return " ".join(text.split())


def paragraphs(text):
    # The help's list of parameters has a page of its own, so only the line that leads to it stays.
    text = re.sub(r"\x08\n(.*):\n(?s:.*)", r"\1.", text)
    found = map(prose, text.split("\n\n"))
    options = {"break_on_hyphens": False, "break_long_words": False}
    return [textwrap.fill(part, 100, **options) for part in found if part]


def anchor_of(heading):
    return "#" + heading.lower().replace(" ", "-")


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    cells = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return ["\n".join(f"| {' | '.join(line)} |" for line in cells)] if rows else []


def flags_table(records):
    rows = []
    for flag, text in records:
        meaning, _, default = text.removesuffix("]").partition("  [")
        rows.append([f"`{flag}`", prose(meaning), default.removeprefix("default: ")])
    return table(["Flag", "Meaning", "Default"], rows)


def commands_page():
    commands, shared = typer.main.get_command(app).commands, {}
    rows = [[f"[`{name}`](#{name})", own.help.splitlines()[0]] for name, own in commands.items()]
    parts = ["# Commands", NOTICE.format("help texts"), *paragraphs(COMMANDS_OPENING)]
    parts += table(["Command", "What it does"], rows)
    for name, command in commands.items():
        context = command.context_class(command, help_option_names=[])
        sections = command.sections(context)
        arguments = sections.pop("Arguments", [])
        usage = " ".join(["gpu-dgso", name, *(argument for argument, _ in arguments)])
        parts += [f"## {name}", f"```text\n{usage}\n```", *paragraphs(command.help)]
        for argument, text in arguments:
            parts += paragraphs(f"`{argument}`: {text.removesuffix('[required]')}")
        own_shared = {title: sections.pop(title) for title in SHARED if title in sections}
        parts += flags_table([record for records in sections.values() for record in records])
        if own_shared:
            shared = own_shared
            links = (f"[{title.lower()}]({anchor_of(title)})" for title in SHARED.values())
            parts.append("It also takes the {} and the\n{}.".format(*links))
    for title, records in shared.items():
        parts += [f"## {SHARED[title]}", *flags_table(records)]
    return "\n\n".join(parts) + "\n"


def meanings(entries):
    """A docstring's entries, each with all the names that share it."""
    return [(entry.name.split(", "), prose("\n".join(entry.desc))) for entry in entries]


def call_of(function):
    """The arguments that can be given by position, without their types."""
    own = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    names = [p.name for p in own if p.kind is not p.KEYWORD_ONLY]
    return f"({', '.join(names + ['...'] * (len(names) < len(own)))})"


def arguments_table(function, entries):
    arguments, rows = dict(inspect.signature(function).parameters), []
    for names, text in meanings(entries):
        defaults = [default_of(arguments.pop(name)) for name in names]
        if len(set(defaults)) == 1:
            rows.append([listed(names), text, defaults[0]])
        else:
            pairs = zip(names, defaults, strict=True)
            rows.append([listed(names), text, ", ".join(f"{name}: {own}" for name, own in pairs)])
    if arguments:
        raise ValueError(f"the docstring of {function.__name__} lacks {', '.join(arguments)}")
    return table(["Argument", "Meaning", "Default"], rows)


def default_of(argument):
    is_required = argument.default is argument.empty
    return "required" if is_required else f"`{argument.default!r}`".replace("'", '"')


def listed(names):
    return ", ".join(f"`{name}`" for name in names)


def members_tables(kind, entries):
    attributes = [[listed(names), text] for names, text in meanings(entries)]
    methods = []
    for name, member in vars(kind).items():
        if isinstance(member, property) and not name.startswith("_"):
            attributes.append([f"`{name}`", prose(inspect.getdoc(member))])
        elif inspect.isfunction(member) and (name == "__call__" or not name.startswith("_")):
            methods.append([f"`{name}{call_of(member)}`", prose(inspect.getdoc(member))])
    return table(["Attribute", "Meaning"], attributes) + table(["Method", "What it does"], methods)


def heading_of(name):
    """Anchors ignore case, so `Report` needs another heading than `report`."""
    return name + " objects" * (name != name.lower() and name.lower() in gd.__all__)


def link_to(name):
    return f"[`{name}`]({anchor_of(heading_of(name))})"


def entry(name):
    value = getattr(gd, name)
    doc, parts = NumpyDocString(inspect.getdoc(value)), [f"### {heading_of(name)}"]
    is_called = inspect.isfunction(value) or value in CONSTRUCTED
    parts += [f"```text\ngd.{name}{call_of(value)}\n```"] if is_called else []
    parts += paragraphs("\n".join([*doc["Summary"], "", *doc["Extended Summary"]]))
    parts += arguments_table(value, doc["Parameters"]) if is_called else []
    parts += members_tables(value, doc["Attributes"]) if inspect.isclass(value) else []
    raised = [[f"`{each.type}`", prose("\n".join(each.desc))] for each in doc["Raises"]]
    return parts + table(["It raises", "When"], raised)


def api_page():
    rows = [[group, ", ".join(map(link_to, names))] for group, names in GROUPS.items()]
    parts = ["# Python API", NOTICE.format("docstrings"), *paragraphs(API_OPENING)]
    parts += table(["Topic", "Names"], rows)
    for group, names in GROUPS.items():
        parts += [f"## {group}", *(part for name in names for part in entry(name))]
    return "\n\n".join(parts) + "\n"


PAGES = {"api.md": api_page, "commands.md": commands_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (REFERENCE / file).write_text(page(), "utf-8")
