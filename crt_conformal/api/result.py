"""What `analyze` returns. Each method is a command of the command line, which calls it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from crt_conformal.analysis.analysis import USUAL_ALPHA, Analysis
from crt_conformal.analysis.results.checks import ALL_CHECKS, USUAL_REPEATS
from crt_conformal.analysis.setup import saved
from crt_conformal.api import documents, loading, tables
from crt_conformal.api.checking import CheckTables, run_checks
from crt_conformal.api.choices import Approach, Assignment, CheckName, Level
from crt_conformal.api.files import check_output, write_whole
from crt_conformal.api.further import choose_comparison, shown_comparison
from crt_conformal.api.keywords import Keywords, checked, fields_given
from crt_conformal.api.listeners import Listener
from crt_conformal.api.printing import Printout
from crt_conformal.api.sources import Data, FilePath, as_path
from crt_conformal.conformal.request import require_level
from crt_conformal.data.cells import as_text
from crt_conformal.data.errors import InputError, without_hints
from crt_conformal.data.files import ReadOptions
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import Trial
from crt_conformal.present import summaries
from crt_conformal.present.conformal import guidance
from crt_conformal.present.conformal.interval_figure import interval_figure
from crt_conformal.present.paper.clusters import every_cluster

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Result:
    """An analysed trial, as `crt_conformal.analyze` returns it.

    Models are fitted when they are first needed, and then kept. No method changes the analysis's settings.
    Tables are plain data frames, with what is said about them in `attrs["notes"]`.
    """

    def __init__(self, data: Data, keywords: Mapping[str, Any], listener: Listener) -> None:
        self._listener = listener
        with listener.rewording():
            given = checked(keywords)
            self._analysis, self._has_saved_settings = loading.open_data(data, given, listener)
            self._level = loading.settle(self._analysis, given, listener)
        self._notes = list(listener.notes)
        self._has_own_alpha = "alpha" in given
        self._reading = ReadOptions(**fields_given(given, ReadOptions))
        self._index = _index_of(data)
        self._inputs = {
            name: as_path(each).absolute()
            for name, each in {"file": data, **given}.items()
            if name in ("file", "settings", "catalogue", "join") and not isinstance(each, pd.DataFrame)
        }

    @property
    def notes(self) -> list[str]:
        """What was left out or needs a look, in every comparison. Each has a `kind` and a `severity`."""
        return list(self._notes)

    @property
    def trial(self) -> Trial:
        """The primary comparison, for `ConformalEffects` or `Outlook`. With periods it is one of them."""
        return self._analysis.trial

    def summary(self) -> pd.DataFrame:
        """The average effects, treated minus control, as `crt-conformal outlook` prints them."""
        with self._asked(suggest=False):
            return self._plain(tables.summary(self._analysis, self._listener))

    def sensitivity(self) -> pd.DataFrame:
        """The verdict's estimate beside those of the other reasonable analyses.

        It shows how much the verdict rests on its method. It is no menu: report the prespecified analysis.
        """
        with self._asked(suggest=False):
            return self._plain(tables.sensitivity(self._analysis, self._listener))

    def intervals(
        self,
        level: Level | None = None,
        alpha: float | None = None,
        subgroup: str | Subgroup | None = None,
        *,
        comparison: int | None = None,
        new: Data | None = None,
        approach: Approach | None = None,
        gamma: float | None = None,
        assignment: Assignment | None = None,
    ) -> pd.DataFrame:
        """Each patient's or cluster's interval for their own effect, as `crt-conformal analyze` prints them.

        What is left as None is as it was given to `analyze`. Patients of a data frame keep its index.

        Args:
            level: "individual" (the default) or "cluster".
            alpha: 0.1, the default, gives 90% intervals.
            subgroup: A rule such as "age >= 70", a named subgroup, or "" for everybody.
            comparison: Whose intervals to give, counting from 1 for the primary.
            new: New patients or clusters, to answer for in place of the trial's own.
            approach: "observed" (the default) needs their arm and outcome; "direct" and "nested" do not.
            gamma: The nested approach's second level. The default is alpha.
            assignment: How their arm was chosen: "unknown" (the default), "randomized" or "fixed".
        """
        question: Keywords = {"new": new, "approach": approach, "gamma": gamma, "assignment": assignment}
        choices: Keywords = {"level": level, "alpha": alpha, "where": subgroup, "comparison": comparison}
        with self._asked(**choices, **question) as asked:
            analysis, at = self._shown(), asked["level"]
            new_data = self._read_new(analysis, asked)
            analysis.model(at, analysis.subgroup_for(at), self._listener.fitting())
            found = documents.intervals_of(analysis, at, new_data)
            self._listener.note(
                guidance.method_used(analysis, at), *found.warnings, found.guarantee, found.tally
            )
            if analysis.terms(at).observational:
                self._listener.note(*summaries.overlap(analysis).paragraphs)
            table = found.export(analysis, new_data[0] if new_data else None, whole=True)
            if "warning" in table:
                table["warning"] = without_hints(table["warning"].iloc[0])  # the same in every row
            index = self._index if new is None else _index_of(new)
            return self._plain(table, index if at == INDIVIDUAL else None)

    def predict(
        self,
        new: Data,
        alpha: float | None = None,
        *,
        approach: Approach = "direct",
        gamma: float | None = None,
        assignment: Assignment | None = None,
    ) -> pd.DataFrame:
        """What each new patient can expect, as `crt-conformal outlook --new` prints it.

        `control` and `treated` are the expected outcomes. With a good result there are also their chances.
        `gain`, with its 95% confidence interval, is the net gain among patients like this one. `lower` and
        `upper` are the conformal interval for this one patient's own effect.

        Args:
            new: A row for each patient, with the trial's column names. A data frame keeps its index.
            alpha, approach, gamma, assignment: For the conformal interval, as in `intervals`.
        """
        question: Keywords = {
            "new": new,
            "approach": approach,
            "gamma": gamma,
            "assignment": assignment,
        }
        with self._asked(suggest=False, alpha=alpha, **question) as asked:
            if (new_data := self._read_new(self._analysis, asked)) is None:
                raise InputError("Give the new patients as a path or a data frame.")
            return self._plain(tables.predictions(self._analysis, *new_data, self._listener), _index_of(new))

    def baseline_table(self) -> pd.DataFrame:
        """The report's table of characteristics at baseline, for everybody who was randomized."""
        with self._asked():
            return self._plain(tables.baseline_table(self._analysis))

    def clusters(self) -> pd.DataFrame:
        """Every cluster with its arm, outcome and interval, rounded as in the report's workbook."""
        with self._asked():
            return self._plain(every_cluster(self._analysis))

    def plot(
        self,
        cluster: str | int | None = None,
        alpha: float | None = None,
        subgroup: str | Subgroup | None = None,
        *,
        level: Level | None = None,
        comparison: int | None = None,
    ) -> "Figure":
        """The app's Plotly figure: each cluster's interval, beside one `cluster` with its patients.

        The other arguments are as in `intervals`. `level` says whether `subgroup` is of patients or clusters.
        """
        from crt_conformal.present.charts.interactive import figure

        with self._asked(level=level, alpha=alpha, where=subgroup, comparison=comparison):
            analysis = self._shown()
            analysis.model(CLUSTER, analysis.subgroup_for(CLUSTER), self._listener.fitting())
            return figure(interval_figure(analysis, None if cluster is None else as_text(cluster)))

    def check(
        self,
        only: CheckName | Sequence[CheckName] | None = None,
        repeats: int = USUAL_REPEATS,
        *,
        id: str | int | None = None,
        level: Level | None = None,
        comparison: int | None = None,
    ) -> CheckTables:
        """Checks the method on this trial, and returns each check's table by name. Print it for the words.

        A report or saved analysis that is written afterwards includes these checks.

        Args:
            only: Some of "hold-out", "calibration", "width", "covariates" and "sensitivity".
            repeats: The number of hold-outs, and of seeds.
            id: A patient or cluster, at `level`, whose sensitivity to the seed is wanted.
            level, comparison: As in `intervals`.
        """
        with self._asked(only=only, repeats=repeats, id=id, level=level, comparison=comparison) as asked:
            names, times = asked.get("only", ALL_CHECKS), asked.get("repeats", USUAL_REPEATS)
            return run_checks(self._shown(), names, times, asked.get("id"), asked["level"], self._listener)

    def report(
        self,
        path: FilePath = "report.pdf",
        *,
        id: str | int | None = None,
        level: Level | None = None,
        comparison: int | None = None,
        new: Data | None = None,
        approach: Approach | None = None,
        gamma: float | None = None,
        assignment: Assignment | None = None,
    ) -> Path:
        """Writes the report, as .pdf or .docx, or its tables as .xlsx. Returns the path.

        With `id` or `new` it is one PDF page for that patient or cluster, at `level`. The other arguments are
        as in `intervals`.
        """
        question: Keywords = {"new": new, "approach": approach, "gamma": gamma, "assignment": assignment}
        with self._asked(id=id, level=level, comparison=comparison, **question) as asked:
            target, is_one_page = self._target("out", path, new), id is not None or new is not None
            documents.require_report_ending(target, is_one_page)
            analysis = self._shown() if is_one_page else self._analysis
            new_data = self._read_new(analysis, asked)
            if is_one_page:
                content = documents.one_page(
                    self._analysis, analysis, asked.get("id"), asked["level"], new_data
                )
            else:
                content = documents.whole_report(analysis, target.suffix.lower(), self._listener)
            write_whole(target, content)
        return target

    def calculator(self, path: FilePath = "calculator.html") -> Path:
        """Writes one HTML file that answers for a new patient, and holds no patient's data. Returns the path.

        It prints what the file contains, and warns if the file is a draft because its words are incomplete.
        """
        with self._asked():
            target = self._target("out", path)
            documents.require_calculator_ending(target)
            if not self._has_own_alpha and self._analysis.alpha == USUAL_ALPHA:
                # As in the app, a small trial's slider starts higher.
                self._analysis.change("display", alpha=None)
            write_whole(target, documents.calculator(self._analysis, self._listener))
        return target

    def save(self, path: FilePath) -> Path:
        """Writes a .crtc file for the app, the command line or `analyze`. Returns the path.

        The file holds the patients' data, so guard it as you do the original.
        """
        with self._asked():
            target = self._target("save", path)
            write_whole(target, saved.save(self._analysis))
        return target

    def __repr__(self) -> str:
        return self._printout().text()

    def _repr_html_(self) -> str:
        return self._printout().html()

    def _printout(self) -> Printout:
        with self._asked(suggest=False):
            return Printout.of(self._analysis, self._notes, self._listener)

    @contextmanager
    def _asked(self, suggest: bool = True, **keywords: Any) -> Iterator[Keywords]:
        """Applies a method's keywords for as long as it runs, and gives them checked, with the level.

        Without `suggest`, what the user left open stays open, unless the settings came from a saved analysis.
        """
        settings = self._analysis.settings
        self._listener.notes.clear()
        try:
            with self._listener.rewording():
                asked: Keywords = {"level": self._level} | checked(keywords)
                if not suggest and not self._has_saved_settings:
                    tables.suggest_nothing(self._analysis)
                self._apply(asked)
                yield asked
        finally:
            self._analysis.settings = settings

    def _apply(self, asked: Keywords) -> None:
        analysis = self._analysis
        if "alpha" in asked:
            require_level("alpha", asked["alpha"])
            analysis.change("display", alpha=asked["alpha"])
        if "comparison" in asked:
            choose_comparison(analysis, asked["comparison"])
        if "where" in asked:
            known = loading.subgroup_cautions(analysis)
            loading.choose_subgroup(analysis, asked["where"], asked["level"])
            cautions = loading.subgroup_cautions(analysis)
            self._listener.note(*(each for each in cautions if each not in known))

    def _shown(self) -> Analysis:
        return shown_comparison(self._analysis, self._listener)

    def _read_new(self, analysis: Analysis, asked: Keywords) -> documents.NewData:
        return loading.read_new(analysis, asked, self._reading, self._listener)

    def _target(self, flag: str, path: FilePath, new: Data | None = None) -> Path:
        target, inputs = as_path(path), dict(self._inputs)
        if new is not None and not isinstance(new, pd.DataFrame):
            inputs["new"] = as_path(new)
        check_output(flag, target, inputs)
        return target

    def _plain(self, table: pd.DataFrame, index: pd.Index | None = None) -> pd.DataFrame:
        """A table of its own, with this call's notes. `index` has the labels of the data frame's rows."""
        plain = table.reset_index(drop=True) if index is None else table.set_axis(index[table.index])
        plain.attrs = {"notes": list(self._listener.notes)}
        return plain


def _index_of(data: Data) -> pd.Index | None:
    return data.index.copy() if isinstance(data, pd.DataFrame) else None
