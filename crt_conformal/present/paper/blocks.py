"""The pieces that a report is made of. They hold plain text, and say nothing of how it is laid out."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import pandas as pd

from crt_conformal.data.errors import without_hints
from crt_conformal.present.charts.flow_diagram import FlowDiagram
from crt_conformal.present.charts.spec import Chart
from crt_conformal.present.section import Section

Row = tuple[str, ...]
INDENT = "\N{EM SPACE}"  # opens a row that belongs to the one above it


@dataclass(frozen=True)
class Text:
    """A paragraph or a heading.

    `kind` is chapter, heading, lead, text, preface (stays with what follows), small, warning or code.
    """

    kind: str
    text: str
    see: tuple[str, ...] = ()  # the keys of the tables and figures to which it refers
    run_in: str = ""  # a heading in bold, on the paragraph's first line


@dataclass(frozen=True)
class PageBreak:
    only_in_word: bool = False  # the PDF keeps a flow diagram on one page without it


@dataclass(frozen=True)
class TableBlock:
    """A table of text, which a report numbers if it has a `title`. A row of one cell heads those below."""

    header: Row
    rows: tuple[Row, ...]
    title: str = ""
    note: str = ""
    key: str = ""  # by which a text refers to it

    @classmethod
    def of(cls, frame: pd.DataFrame, title: str = "", note: str = "", key: str = "") -> Self:
        rows = tuple(
            tuple("" if pd.isna(cell) else str(cell) for cell in row)
            for row in frame.astype(object).to_numpy()
        )
        return cls(tuple(map(str, frame.columns)), rows, title, note, key)

    def sheet(self) -> pd.DataFrame:
        """The table for a spreadsheet. That travels alone, so the title and the note follow the rows."""
        rows = [*self.rows, ("",), (self.title,), (self.note,)]
        cells = [[cell.replace("\n", " ") or None for cell in row] for row in rows]
        names = [name.replace("\n", " ") for name in self.header]
        return pd.DataFrame([row + [None] * (len(names) - len(row)) for row in cells], columns=names)


@dataclass(frozen=True, eq=False)
class Figure:
    """A chart, a flow diagram or SVG text, which a report numbers if it has a `title`."""

    picture: Chart | FlowDiagram | str
    title: str = ""
    note: str = ""
    key: str = ""  # by which a text refers to it

    def svg(self) -> str:
        if isinstance(self.picture, str):
            return self.picture
        if isinstance(self.picture, FlowDiagram):
            return self.picture.svg()
        from crt_conformal.present.charts.static import render  # slow to import, and no screen needs it

        return render(self.picture, "svg").decode()


Block = Text | TableBlock | Figure | PageBreak


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    footer: str
    blocks: list[Block]


def joined(sentences: Iterable[str]) -> str:
    """The sentences as one paragraph, without the empty ones."""
    return " ".join(filter(None, sentences))


def texts(said: Iterable[str], kind: str = "text") -> list[Block]:
    """A block for each paragraph, without repeats and empty ones."""
    return [Text(kind, without_hints(text)) for text in dict.fromkeys(said) if text]


def section(part: Section) -> list[Block]:
    """A screen's section as blocks. Its chart and its table are captioned with its title."""
    if part.table is not None and not (part.verdict or part.chart):
        return [TableBlock.of(part.table, part.title, without_hints(joined(part.paragraphs)))]
    has_exhibit = part.chart or part.table is not None
    blocks = [
        *texts([part.title], "heading"),
        *texts([part.verdict], "lead"),
        *texts(part.paragraphs, "preface" if has_exhibit else "text"),
    ]
    if part.chart:
        blocks.append(Figure(part.chart, part.title))
    if part.table is not None:
        blocks.append(TableBlock.of(part.table, part.title))
    return blocks
