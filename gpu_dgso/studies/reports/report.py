"""`Report`: the tables, figures and notes that any kind of study ends in."""

import html
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from gpu_dgso.errors import InputError
from gpu_dgso.model.display import without_mathematics
from gpu_dgso.support import checks
from gpu_dgso.writing.outputs import PICTURE_SUFFIXES, writing

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Picture:
    """A figure's size in inches, and how to draw it. For a pickle, `draw` must be no closure."""

    size: tuple[float, float]
    draw: Callable[["Figure"], None]


class Report:
    """The tables and figures that `report`, `paper` and `scaling` return.

    Attributes
    ----------
    tables
        A dict of DataFrames, by name.
    notes
        Sentences that a reader of the tables must know, such as what the gaps are measured against.
    """

    def __init__(
        self, tables: dict[str, "pd.DataFrame"], notes: list[str], pictures: dict[str, Picture]
    ) -> None:
        self.tables, self.notes, self._pictures = tables, notes, pictures

    @property
    def figures(self) -> list[str]:
        """The names that `plot` takes."""
        return list(self._pictures)

    def plot(self, name: str | None = None) -> "Figure":
        """Draw one of `figures`, by default the first, as a pyplot figure."""
        import matplotlib.pyplot as plt

        picture = self._pictures[checks.choice("name", name or self.figures[0], self._pictures)]
        figure = plt.figure(figsize=picture.size, layout="constrained")
        picture.draw(figure)
        return figure

    def save(self, folder: str | os.PathLike[str], *, figure_format: str = "png") -> list[Path]:
        """Write each table as Markdown, CSV and LaTeX, and each figure; return the paths."""
        from gpu_dgso.plots.canvas import offscreen, save
        from gpu_dgso.studies.reports.tables import to_csv, to_latex, to_markdown

        suffix, folder = figure_suffix(figure_format), output_folder(folder)
        texts = {}
        for name, table in self.tables.items():
            texts[f"{name}.md"] = to_markdown(table) + "".join(f"\n{note}\n" for note in self.notes)
            texts[f"{name}.csv"], texts[f"{name}.tex"] = to_csv(table), to_latex(table)
        for name, text in texts.items():
            with writing(folder / name) as file:
                # Excel needs a byte-order mark to show a sign such as ×.
                marked = name.endswith(".csv") and not text.isascii()
                file.write(text.encode("utf-8-sig" if marked else "utf-8", "replace"))
        for name, picture in self._pictures.items():
            picture.draw(figure := offscreen(picture.size))
            save(figure, folder / f"{name}{suffix}")
        return [folder / name for name in (*texts, *(name + suffix for name in self._pictures))]

    def __repr__(self) -> str:
        return f"<Report with the tables {list(self.tables)} and the figures {self.figures}>"

    def _repr_html_(self) -> str:
        import pandas as pd

        from gpu_dgso.studies.reports.tables import cells, marked

        parts = []
        for name, table in self.tables.items():
            rows = marked(
                table, [list(map(html.escape, row)) for row in cells(table)], "<strong>{}</strong>"
            )
            shown = pd.DataFrame(rows, columns=[html.escape(str(own)) for own in table.columns])
            parts.append(f"<h4>{name}</h4>{shown.to_html(index=False, escape=False)}")
        parts += [f"<p>{html.escape(note)}</p>" for note in self.notes]
        return without_mathematics("".join(parts))


def figure_suffix(figure_format: str) -> str:
    """The checked suffix for "png", "svg" or "pdf"."""
    formats = [suffix[1:] for suffix in PICTURE_SUFFIXES]
    return "." + checks.choice("figure_format", figure_format, formats)


def output_folder(folder: str | os.PathLike[str]) -> Path:
    """Create the folder if need be."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create the folder {folder}: {error.strerror}") from None
    return Path(folder)
