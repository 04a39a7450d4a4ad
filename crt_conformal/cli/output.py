"""Results go to standard output or a file; notes and progress go to standard error."""

import sys
import textwrap
from pathlib import Path

import pandas as pd

from crt_conformal.cli.files import write_whole
from crt_conformal.conformal.engine import Progress
from crt_conformal.present.charts.calibration import CalibrationChart
from crt_conformal.present.charts.spec import LineChart
from crt_conformal.present.exports import SHEET_ROWS, to_csv, to_csv_file, to_xlsx
from crt_conformal.present.views.summaries import Section

_LINE_POINTS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5)


def note(*texts: str) -> None:
    for text in texts:
        print(f"note: {text}", file=sys.stderr)


def progress(title: str) -> Progress:
    """One line that updates on a terminal, and a line for each tenth elsewhere."""

    def show(done: int, total: int) -> None:
        live = sys.stderr.isatty()
        if live or 10 * done // total > 10 * (done - 1) // total:
            print(f"{title}: {done} of {total}", end="\r" if live and done < total else "\n", file=sys.stderr)

    return show


def write_text(text: str) -> None:
    """UTF-8 whatever the locale, so that no ID is lost."""
    sys.stdout.flush()
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()
    else:
        sys.stdout.write(text)


def write_table(table: pd.DataFrame, path: Path | None) -> None:
    if path is None:
        write_text(to_csv(table))
    elif path.suffix.lower() == ".xlsx":
        write_whole(path, to_xlsx(table))
        if len(table) > SHEET_ROWS:
            note(
                f"An Excel sheet holds {SHEET_ROWS:,} rows, so the {len(table):,} go on over several sheets."
            )
    else:
        write_whole(path, to_csv_file(table))


def write_section(section: Section) -> None:
    texts = filter(None, [section.verdict, *section.paragraphs])
    parts = [f"# {section.title}", *(textwrap.fill(text, 100) for text in texts)]
    if isinstance(section.chart, CalibrationChart):
        parts.append(section.chart.table().to_string(index=False))
    if section.table is not None:
        parts.append(section.table.to_string(index=False))
    if isinstance(section.chart, LineChart) and section.chart.series:
        lines = pd.DataFrame({name: pd.Series(y, index=x) for name, (x, y) in section.chart.series.items()})
        parts.append(
            lines[lines.index.isin(_LINE_POINTS)]
            .rename_axis(columns=section.chart.x_title)
            .round(3)
            .to_string()
        )
    write_text("\n\n".join(parts) + "\n\n")
