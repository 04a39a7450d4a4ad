"""Results go to standard output or a file; notes and progress go to standard error."""

import sys
from pathlib import Path

import pandas as pd

from crt_conformal.api.files import write_whole
from crt_conformal.api.listeners import Listener, show_progress
from crt_conformal.api.printing import section_text
from crt_conformal.api.text import printable
from crt_conformal.conformal.engine import Progress
from crt_conformal.present.exports import SHEET_ROWS, to_csv, to_csv_file, to_xlsx
from crt_conformal.present.section import Section


class TerminalListener(Listener):
    """Prints each note as it comes."""

    def note(self, *texts: str) -> None:
        note(*texts)

    def warn(self, text: str) -> None:
        print(f"warning: {printable(text)}", file=sys.stderr)

    def progress(self, title: str) -> Progress:
        return progress(title)


def note(*texts: str) -> None:
    for text in texts:
        print(f"note: {printable(text)}", file=sys.stderr)


def progress(title: str) -> Progress:
    return show_progress(title)


def write_text(text: str) -> None:
    """Writes UTF-8 whatever the locale, so that no ID is lost."""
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
    write_text(section_text(section))
