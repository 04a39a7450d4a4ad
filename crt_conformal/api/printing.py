"""A result for reading: as plain text in a terminal, and as HTML in a notebook."""

import textwrap
from dataclasses import dataclass
from html import escape
from typing import Self

import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.api.listeners import Listener
from crt_conformal.api.tables import fit_averages, verdict_sentences
from crt_conformal.api.text import printable
from crt_conformal.data.errors import counted
from crt_conformal.data.notes import Severity, as_note, at_least
from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.present.charts.calibration import CalibrationChart
from crt_conformal.present.charts.spec import LineChart
from crt_conformal.present.section import Section
from crt_conformal.present.verdict import averages, outcomes

_WIDTH = 100
_LINE_POINTS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
_CELL_STYLE = "text-align: left; padding: 0.3em 0.7em"
_WARNING_STYLE = "border-left: 3px solid #b26b00; padding-left: 0.6em"
# These classes keep a notebook from reading a label with dollar signs as mathematics.
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"


@dataclass(frozen=True, eq=False)
class Printout:
    """What a result shows of itself: the verdict, the warnings and a rounded table."""

    verdict: tuple[str, ...]
    warnings: tuple[str, ...]
    table: pd.DataFrame | None
    footer: str

    @classmethod
    def of(cls, whole: Analysis, notes: list[str], listener: Listener) -> Self:
        table = None
        if whole.trial.design != OBSERVATIONAL:
            fit_averages(whole, listener)
            table = (outcomes.overview(whole) or averages.forest(whole)).table
        warnings = sorted(at_least(Severity.WARNING, notes), key=lambda each: -as_note(each).severity)
        footer = (
            f"See .notes ({counted(len(notes), 'note')} on the data), .summary(), .sensitivity() and, for "
            "each patient's or cluster's own effect, .intervals()."
        )
        return cls(tuple(verdict_sentences(whole)), tuple(warnings), table, footer)

    def text(self) -> str:
        parts = ["\n".join(map(_wrapped, self.verdict))]
        parts += [_wrapped(f"Warning: {each}") for each in self.warnings]
        if self.table is not None:
            parts.append(_aligned(self.table))
        parts.append(_wrapped(self.footer))
        return printable("\n\n".join(parts))

    def html(self) -> str:
        headline, *more = map(escape, self.verdict)
        parts = [f"<p><strong>{headline}</strong></p>", *(f"<p>{each}</p>" for each in more)]
        parts += [
            f'<p style="{_WARNING_STYLE}"><strong>Warning:</strong> {escape(each)}</p>'
            for each in self.warnings
        ]
        if self.table is not None:
            parts.append(_html_table(self.table))
        parts.append(f"<p><small>{escape(self.footer)}</small></p>")
        return f'<div class="{_NO_MATHEMATICS}" style="max-width: 60em">{"".join(parts)}</div>'


def section_text(section: Section) -> str:
    """A section as plain text, with a chart's numbers in place of the chart."""
    texts = filter(None, [section.verdict, *section.paragraphs])
    parts = [f"# {section.title}", *map(_wrapped, texts)]
    if isinstance(section.chart, CalibrationChart):
        parts.append(section.chart.table().to_string(index=False))
    if section.table is not None:
        parts.append(section.table.to_string(index=False))
    if isinstance(section.chart, LineChart) and section.chart.series:
        lines = pd.DataFrame({name: pd.Series(y, index=x) for name, (x, y) in section.chart.series.items()})
        shown = lines[lines.index.isin(_LINE_POINTS)].rename_axis(columns=section.chart.x_title)
        parts.append(shown.round(3).to_string())
    return "\n\n".join(parts) + "\n\n"


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def _rows(table: pd.DataFrame) -> list[list[str]]:
    """The column names, and then each row, as text on one line."""
    rows = [table.columns, *table.astype(object).fillna("").to_numpy()]
    return [[" ".join(str(cell).split()) for cell in row] for row in rows]


def _aligned(table: pd.DataFrame) -> str:
    rows = _rows(table)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _html_table(table: pd.DataFrame) -> str:
    def line(tag: str, cells: list[str]) -> str:
        inner = "".join(f'<{tag} style="{_CELL_STYLE}">{escape(cell)}</{tag}>' for cell in cells)
        return f"<tr>{inner}</tr>"

    header, *rows = _rows(table)
    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
