"""From parsed flags to an analysis, as the command line did it before it went through `analyze`."""

from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from crt_conformal.analysis.analysis import Analysis, Question
from crt_conformal.api import further, loading
from crt_conformal.api.keywords import Keywords, checked
from crt_conformal.cli.commands import keywords_of
from crt_conformal.cli.output import TerminalListener
from crt_conformal.data.files import MAX_BYTES, ReadOptions

New = tuple[pd.DataFrame, Question] | None


def given(options: Namespace, kind: Any) -> dict[str, Any]:
    """The flags that were given for a dataclass's fields."""
    values = {field.name: getattr(options, field.name) for field in fields(kind) if field.name in options}
    return {name: tuple(value) if isinstance(value, list) else value for name, value in values.items()}


def read_bytes(path: Path) -> bytes:
    """A file's content, up to one byte past the limit."""
    with path.open("rb") as file:
        return file.read(MAX_BYTES + 1)


def open_with_flags(options: Namespace) -> Analysis:
    """The file, with the settings that the flags give. Nothing is checked yet."""
    return loading.open_data(options.file, _keywords(options), TerminalListener())[0]


def load_analysis(options: Namespace) -> tuple[Analysis, str]:
    """The analysis and the level asked for, with every note about its data printed."""
    analysis = open_with_flags(options)
    return analysis, loading.settle(analysis, _keywords(options), TerminalListener())


def load_new(analysis: Analysis, options: Namespace) -> tuple[pd.DataFrame, Question] | None:
    reading = ReadOptions(**given(options, ReadOptions))
    return loading.read_new(analysis, vars(options), reading, TerminalListener())


def take_further(analysis: Analysis, options: Namespace) -> None:
    further.take_further(analysis, _keywords(options))


def settle_further(analysis: Analysis, options: Namespace) -> None:
    further.settle_further(analysis, _keywords(options), TerminalListener())


def shown_comparison(analysis: Analysis) -> Analysis:
    return further.shown_comparison(analysis, TerminalListener())


def _keywords(options: Namespace) -> Keywords:
    return checked(keywords_of(options))
