"""From a path or a data frame to the bytes that an analysis holds."""

import os
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from crt_conformal.analysis.analysis import Source
from crt_conformal.api.text import as_typed
from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.files import MAX_BYTES
from crt_conformal.data.files.from_frame import DATA_FRAME, to_parquet

FilePath: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = FilePath | pd.DataFrame


def as_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected a file's path, not {type(path).__name__}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 - this one leaves a name such as ~trial.csv alone


def read_input(path: FilePath) -> bytes:
    """A file's content, up to one byte past the limit, which is enough for the reader to refuse it."""
    try:
        with as_path(path).open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot use {quote(path)}: {error.strerror}. Check the path.") from error


def source_of(data: Data, frame_name: str = DATA_FRAME) -> Source:
    """A data frame is copied, so that changing it afterwards changes no result."""
    if isinstance(data, pd.DataFrame):
        return Source(frame_name, to_parquet(data))
    if not isinstance(data, str | os.PathLike):
        raise InputError(f"Give the data as a path or as a pandas data frame, not as {type(data).__name__}.")
    return Source(as_typed(as_path(data).name), read_input(data))
