"""Where an analysis's notes and progress go: to a terminal as they come, or to a Python caller."""

import inspect
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import TypeVar

from crt_conformal.api.messages import in_keywords
from crt_conformal.api.text import printable
from crt_conformal.conformal.engine import Progress
from crt_conformal.data.errors import InputError
from crt_conformal.data.notes import issue_threats

_Step = TypeVar("_Step")
_MANY_STEPS, _LONG_SECONDS = 20, 2.0
_PACKAGE = Path(__file__).parents[1]


class Listener:
    """Keeps every note, and shows the progress of whatever turns out to be long."""

    def __init__(self) -> None:
        self.notes: list[str] = []

    def reword(self, message: str) -> str:
        """The message as this listener's user should read it."""
        return message

    def note(self, *texts: str) -> None:
        self.notes += map(self.reword, texts)

    def tell(self, *texts: str) -> None:
        """Notes that must be seen, although no table comes back to carry them."""
        self.note(*texts)

    def warn(self, text: str) -> None:
        """A warning about a file that is written."""
        self.note(text)

    @contextmanager
    def rewording(self) -> Iterator[None]:
        """Rewords the message of any `InputError` that is raised inside."""
        try:
            yield
        except InputError as error:
            error.args = (str(self.reword(str(error))),)
            raise

    def fitting(self) -> Progress:
        """The progress of a model's fit, which is mostly too quick to show."""
        return once_slow(show_progress("Fitting"))

    def progress(self, title: str) -> Progress:
        """The progress of a check."""
        return once_slow(show_progress(title))

    def announce(self, title: str, size: int) -> None:
        """Names work that has no steps to count, if it covers many comparisons or periods."""
        if size >= _MANY_STEPS:
            print(f"{title}...", file=sys.stderr, flush=True)

    def steps(self, title: str, steps: Sequence[_Step]) -> Iterator[_Step]:
        """Yields each step, and shows the progress if they are many or slow."""
        show = show_progress(title)
        if len(steps) < _MANY_STEPS:
            show = once_slow(show)
        for done, step in enumerate(steps, 1):
            yield step
            show(done, len(steps))


class PythonListener(Listener):
    """Names keywords in place of flags, and issues each threat once through `warnings`."""

    def __init__(self) -> None:
        super().__init__()
        self._issued: set[str] = set()

    def reword(self, message: str) -> str:
        return in_keywords(message)

    def note(self, *texts: str) -> None:
        super().note(*texts)
        issue_threats(self.reword(text) for text in texts if text not in self._issued)
        self._issued.update(texts)

    def tell(self, *texts: str) -> None:
        for text in texts:
            print(printable(self.reword(text)), file=sys.stderr)

    def warn(self, text: str) -> None:
        warnings.warn(self.reword(text), stacklevel=_callers_level())


def show_progress(title: str) -> Progress:
    """One line that updates on a terminal or in a notebook, and a line for each tenth elsewhere."""

    def show(done: int, total: int) -> None:
        is_live = sys.stderr.isatty() or "ipykernel" in sys.modules
        if is_live or 10 * done // total > 10 * (done - 1) // total:
            end = "\r" if is_live and done < total else "\n"
            print(f"{title}: {done} of {total}", end=end, file=sys.stderr, flush=True)

    return show


def once_slow(show: Progress) -> Progress:
    """Silent until the work has taken a while, and so altogether for work that is quick."""
    start, has_begun = monotonic(), False

    def show_if_slow(done: int, total: int) -> None:
        nonlocal has_begun
        has_begun = has_begun or (done < total and monotonic() - start > _LONG_SECONDS)
        if has_begun:
            show(done, total)

    return show_if_slow


def _callers_level() -> int:
    """The `stacklevel` of the first frame outside this package, so that a warning names the user's line."""
    frame, level = inspect.currentframe(), 0
    while frame and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame, level = frame.f_back, level + 1
    return level
