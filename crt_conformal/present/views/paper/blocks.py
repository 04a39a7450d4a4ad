"""The pieces that a report is made of. They hold plain text, and say nothing of how it is laid out."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import pandas as pd

from crt_conformal.data.errors import without_hints
from crt_conformal.present.charts.flow_diagram import FlowDiagram
from crt_conformal.present.charts.spec import Chart
from crt_conformal.present.views.section import Section

Row = tuple[str, ...]
INDENT = "\N{EM SPACE}"  # opens a row that belongs to the one above it


@dataclass(frozen=True)
class Text:
    """`kind` is chapter, heading, lead, text, preface (stays with what follows), small, warning or code."""

    kind: str
    text: str


@dataclass(frozen=True)
class PageBreak:
    only_in_word: bool = False  # the PDF keeps a flow diagram on one page without it


@dataclass(frozen=True)
class Table:
    """A row of one cell heads the rows below it. A table with a `title` is numbered in a report."""

    header: Row
    rows: tuple[Row, ...]
    title: str = ""
    note: str = ""

    @classmethod
    def of(cls, frame: pd.DataFrame, title: str = "", note: str = "") -> Self:
        rows = tuple(
            tuple("" if pd.isna(cell) else str(cell) for cell in row)
            for row in frame.astype(object).to_numpy()
        )
        return cls(tuple(map(str, frame.columns)), rows, title, note)

    def sheet(self) -> pd.DataFrame:
        """For a spreadsheet, which travels without the report: the title and the note follow the rows."""
        rows = [*self.rows, ("",), (self.title,), (self.note,)]
        cells = [[cell.replace("\n", " ") or None for cell in row] for row in rows]
        names = [name.replace("\n", " ") for name in self.header]
        return pd.DataFrame([row + [None] * (len(names) - len(row)) for row in cells], columns=names)


@dataclass(frozen=True, eq=False)
class Figure:
    """`picture` is a chart, a flow diagram, or SVG text. A figure with a `title` is numbered in a report."""

    picture: Chart | FlowDiagram | str
    title: str = ""
    note: str = ""

    def svg(self) -> str:
        if isinstance(self.picture, str):
            return self.picture
        if isinstance(self.picture, FlowDiagram):
            return self.picture.svg()
        from crt_conformal.present.charts.static import render  # slow to import, and no screen needs it

        return render(self.picture, "svg").decode()


Block = Text | Table | Figure | PageBreak


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    footer: str
    blocks: list[Block]


def texts(said: Iterable[str], kind: str = "text") -> list[Block]:
    """Each once, and none that is empty."""
    return [Text(kind, without_hints(text)) for text in dict.fromkeys(said) if text]


def section(part: Section) -> list[Block]:
    blocks = [
        *texts([part.title], "heading"),
        *texts([part.verdict], "lead"),
        *texts(part.paragraphs, "preface" if part.chart or part.table is not None else "text"),
    ]
    blocks += [Figure(part.chart)] if part.chart else []
    return blocks + ([] if part.table is None else [Table.of(part.table)])
