"""A command's help in sections, so that its own flags are not lost among the shared ones."""

from typing import Any

from typer.core import TyperCommand

STOPPING = "When to stop"
HARDWARE = "Where to run"
OUTPUTS = "What to write"
SHOP = "Describing the shop"
READING = "Reading the file"
_ORDER = "Arguments", "Options", STOPPING, HARDWARE, OUTPUTS, SHOP, READING


class SectionedCommand(TyperCommand):
    """Typer groups flags only when Rich draws the help, which is slow to import."""

    def sections(self, ctx: Any) -> dict[str, list[tuple[str, str]]]:
        """The flags and their help, by the title of their section."""
        found: dict[str, list[tuple[str, str]]] = {title: [] for title in _ORDER}
        for param in self.get_params(ctx):
            if record := param.get_help_record(ctx):
                title = getattr(param, "rich_help_panel", None)
                found[title or f"{param.param_type_name.capitalize()}s"].append(record)
        return {title: records for title, records in found.items() if records}

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for title, records in self.sections(ctx).items():
            with formatter.section(title):
                formatter.write_dl(records)
