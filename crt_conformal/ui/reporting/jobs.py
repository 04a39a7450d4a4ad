"""Checks run in a thread of their own, so that they go on when the user leaves the screen."""

import logging
from threading import Event, Thread

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results.checks import run_check
from crt_conformal.analysis.results.comparisons import comparisons
from crt_conformal.data.errors import InputError


class _Stopped(Exception):
    pass


class CheckJob:
    """One check, running in the background.

    Works on a copy whose results go to this fit's checks, so later changes cannot mix into them.
    """

    def __init__(self, analysis: Analysis, name: str, repeats: int) -> None:
        analysis.checks.pop(name, None)
        self.name, self.fit_key, self.share = name, analysis.fit_key, 0.0
        self.problem: str | None = None
        self._stop = Event()
        self.thread = Thread(target=self._run, args=(analysis.copy(), name, repeats), daemon=True)
        self.thread.start()

    @property
    def is_running(self) -> bool:
        return self.thread.is_alive() and not self._stop.is_set()

    def stop(self) -> None:
        self._stop.set()

    def _advance(self, done: int, total: int) -> None:
        if self._stop.is_set():
            raise _Stopped
        self.share = done / total

    def _run(self, analysis: Analysis, name: str, repeats: int) -> None:
        try:
            run_check(analysis, name, repeats, self._advance)
        except _Stopped:
            pass
        except InputError as error:
            self.problem = str(error)
        except Exception:
            logging.getLogger("crt_conformal").exception("Unexpected error in a check")
            self.problem = "The check failed. The details are in the window from which the app was started."


def latest(jobs: list[CheckJob], analysis: Analysis, name: str) -> CheckJob | None:
    """The newest job of this check for the analysis's present fit, or None."""
    return next((job for job in reversed(jobs) if (job.name, job.fit_key) == (name, analysis.fit_key)), None)


def drop_stale(jobs: list[CheckJob], whole: Analysis) -> None:
    """Stop the jobs whose settings are gone. A switch to another comparison leaves them running."""
    wanted = [each.analysis.fit_key for each in comparisons(whole)] if jobs else []
    for job in [job for job in jobs if job.fit_key not in wanted]:
        job.stop()
        jobs.remove(job)
