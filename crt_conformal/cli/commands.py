"""What each command does. Each returns its exit status.

Those that take a trial turn their flags into the keywords of `crt_conformal.analyze`, and call its result.
"""

import json
from argparse import Namespace
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from crt_conformal import evaluate
from crt_conformal.api.documents import require_calculator_ending, require_report_ending
from crt_conformal.api.files import write_whole
from crt_conformal.api.functions import KEYWORDS
from crt_conformal.api.guessing import first_guess_of
from crt_conformal.api.result import Result
from crt_conformal.cli.output import TerminalListener, note, progress, write_section, write_table, write_text
from crt_conformal.data.errors import InputError, quote, require_choice, some
from crt_conformal.present import summaries

# Where `parse` keeps a flag's value under another name than the flag's own.
_FLAG_OF = {
    "outcome_range": "range",
    "random_state": "seed",
    "comparison_number": "comparison",
    "named_subgroups": "subgroup",
    "labels": "label",
}
_NEW_DATA = ("new", "approach", "gamma", "assignment")


def analyze(options: Namespace) -> int:
    result = _result(options)
    write_table(result.intervals(**_given(options, *_NEW_DATA)), getattr(options, "out", None))
    if "save" in options:
        result.save(options.save)
    return 0


def guess(options: Namespace) -> int:
    found = first_guess_of(options.file, keywords_of(options), TerminalListener())
    write_text(json.dumps(found, indent=2, ensure_ascii=False) + "\n")
    return 0


def outlook(options: Namespace) -> int:
    if "new" in options and "sensitivity" in options:
        raise InputError("--new and --sensitivity each give a table of their own. Ask for one at a time.")
    result = _result(options)
    if "new" in options:
        table = result.predict(options.new)
    elif "sensitivity" in options:
        table = result.sensitivity()
    else:
        table = result.summary()
    write_table(table, getattr(options, "out", None))
    return 0


def check(options: Namespace) -> int:
    result = _result(options)
    write_text(repr(result.check(**_given(options, "only", "repeats", "id"))))
    if "save" in options:
        result.save(options.save)
    return 0


def report(options: Namespace) -> int:
    require_report_ending(options.out, is_one_page="id" in options or "new" in options)
    _result(options).report(options.out, **_given(options, "id", *_NEW_DATA))
    note(f"Wrote {quote(options.out)}.")
    return 0


def calculator(options: Namespace) -> int:
    require_calculator_ending(options.out)
    written = _result(options).calculator(options.out)
    note(f"Wrote {quote(written)} ({written.stat().st_size / 1000:.0f} kB).")
    return 0


def simulate(options: Namespace) -> int:
    """Exits 1 if some coverage is below its floor by more than Monte Carlo error."""
    given = _given(options, *(field.name for field in fields(evaluate.Study)))
    given |= {name: tuple(value) for name, value in given.items() if isinstance(value, list)}
    study = evaluate.Study(**given)
    if "plot" in options:
        require_choice("plot's ending", options.plot.suffix.lower(), (".svg", ".png"))
    replicates = evaluate.simulate(
        study,
        options.replicates,
        workers=options.workers,
        dask=options.dask,
        journal=options.journal,
        progress=progress("Replicates"),
    )
    summary = evaluate.summarise(replicates)
    write_table(summary.round(4), getattr(options, "out", None))
    if "plot" in options:
        from crt_conformal.present.charts.static import render

        write_whole(options.plot, render(replicates, options.plot.suffix.lower()[1:]))
    if failing := list(summary["method"][~summary["meets_floor"]].unique()):
        note(f"Coverage is below its floor by more than Monte Carlo error for: {some(failing)}.")
    return 1 if failing else 0


def plan(options: Namespace) -> int:
    write_section(summaries.planning(options.clusters))
    return 0


def keywords_of(options: Namespace) -> dict[str, Any]:
    """The flags that were given, as keywords of `crt_conformal.analyze`."""
    flags = {_FLAG_OF.get(name, name): value for name, value in vars(options).items()}
    if isinstance(flags.get("calibration"), list):
        flags["calibration_clusters"] = flags.pop("calibration")
    return {name: flags[name] for name in KEYWORDS if name in flags}


def _result(options: Namespace) -> Result:
    return Result(options.file, keywords_of(options), TerminalListener())


def _given(options: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names if name in options}


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    each.__name__: each for each in (analyze, guess, outlook, check, report, calculator, simulate, plan)
}
