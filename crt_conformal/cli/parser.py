"""The command line's arguments. A flag that is not given is absent, so a saved analysis keeps its own."""

import re
from argparse import SUPPRESS, ArgumentParser, Namespace, RawDescriptionHelpFormatter
from pathlib import Path
from typing import Any

from crt_conformal import __version__
from crt_conformal.api.choices import CHOICES
from crt_conformal.cli.arguments import Once, as_typed

_SUMMARIES = {
    "analyze": "print a trial's intervals, or those of new data, as CSV",
    "guess": "print the roles and covariates that the app would preselect, as JSON",
    "outlook": "print the average effects and their variation, or what new patients can expect, as CSV",
    "check": "check the method on your own trial",
    "report": "write a report, as a PDF, for Word or as a workbook",
    "calculator": "write one HTML file that answers for a new patient, and holds no patient's data",
    "simulate": "measure coverage and length on simulated trials",
    "plan": "show which levels a trial of a given size can reach",
}
_MANY: dict[str, Any] = {"nargs": "+", "action": "extend"}


def parse(arguments: list[str]) -> Namespace:
    if not arguments or arguments[0] not in _SUMMARIES:
        return _app().parse_args(arguments, Namespace(command=None))
    options = command_parser(arguments[0]).parse_args(arguments[1:], Namespace(command=arguments[0]))
    return Namespace(**{name: as_typed(value) for name, value in vars(options).items()})


def command_parser(command: str) -> ArgumentParser:
    parser = ArgumentParser(
        f"crt-conformal {command}", description=_SUMMARIES[command], argument_default=SUPPRESS
    )
    parser.register("action", None, Once)
    parser._negative_number_matcher = re.compile(r"-(\.?\d|inf$)")  # so that --range -inf 0 is no flag
    {
        "analyze": _analyze,
        "guess": _trial,
        "outlook": _outlook,
        "calculator": _calculator,
        "check": _check,
        "report": _report,
        "simulate": _simulate,
        "plan": _plan,
    }[command](parser)
    return parser


def _app() -> ArgumentParser:
    commands = "\n".join(f"  {name:10}{summary}" for name, summary in _SUMMARIES.items())
    parser = ArgumentParser(
        "crt-conformal",
        usage="%(prog)s [FILE] [--port N] [--no-browser]\n       %(prog)s COMMAND ...",
        description="Conformal intervals for cluster randomized trials. Without a command, opens the app.",
        epilog=f"commands (each has its own --help):\n{commands}",
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="a saved analysis or a trial file to open"
    )
    parser.add_argument("--port", type=int, metavar="N", help="default: 8501, or the next free port")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    parser.add_argument("--version", action="version", version=__version__)
    return parser


def _limit(text: str) -> float | None:
    return None if text.lower().lstrip("+-") in ("none", "inf") else float(text)


def _share_or_count(text: str) -> float:
    return int(text) if text.isdecimal() else float(text)


def _trial(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a trial file or a saved analysis")
    parser.add_argument("--settings", type=Path, metavar="FILE", help="take the settings of a saved analysis")
    for add_group in (_columns, _steps, _times, _further, _reading, _verdict, _method):
        add_group(parser)


def _columns(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("columns").add_argument
    add("--cluster", metavar="C", help="the unit that was randomized")
    add("--cluster-within", metavar="COLUMN", help="the cluster is this column and --cluster together")
    add("--rows-are-clusters", action="store_true", help="each row is a cluster, and no column names it")
    add("--arm", metavar="A")
    add("--outcome", metavar="Y")
    add("--per", metavar="COLUMN", help="divide the outcome by this total or person-time")
    add(
        "--covariates",
        metavar="X",
        nargs="*",
        action="extend",
        help="measured before randomization (default: none)",
    )
    add("--patient", metavar="P", help="the patient's ID")
    add("--pair", metavar="COLUMN", help="the matched pairs, if clusters were randomized within them")
    add("--stratum", metavar="COLUMN", help="the strata, if clusters were randomized within them")
    add("--treated", metavar="V", help="the treated arm's code or label")
    add("--control", metavar="V", help="the control arm's code or label")
    add(
        "--range",
        dest="outcome_range",
        nargs=2,
        type=_limit,
        metavar=("LOW", "HIGH"),
        help="possible outcomes; 'none' for no limit",
    )
    add("--better", choices=CHOICES["better"])
    add(
        "--outcome-type",
        choices=CHOICES["outcome_type"],
        help="binary is recognised; a count is not",
    )
    add("--event", metavar="V", help="the value of the outcome that counts as yes, or as the event")
    add(
        "--competing",
        metavar="VALUE",
        help="values of the outcome that rule the event out; with --event, any other value is censored",
        **_MANY,
    )
    add("--design", choices=CHOICES["design"])
    add("--propensity", metavar="COLUMN", help="an observational study's probabilities of treatment")


def _steps(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("some rows only, or a second table").add_argument
    add("--rows", metavar="RULE", help='keep only these rows of the file, such as "year == 2021"')
    add(
        "--define",
        action="append",
        metavar='"NAME = RULE"',
        help='add a column, such as "treated = phase > 0", or across visits '
        '"infected = any(swab == 1) by patient_id where visit > 0"; may be repeated',
    )
    add("--join", type=Path, metavar="FILE", help="add this table's columns, such as each clinic's arm")
    add("--join-sheet", metavar="SHEET", help="a sheet of that file, or else of the trial file")
    add(
        "--on",
        action="append",
        metavar="COLUMN",
        help="the key to match, or COLUMN=OTHER if its names differ; repeat for a key of several columns",
    )
    add(
        "--join-read",
        action="append",
        metavar="OPTION=VALUE",
        help="the second table's separator, decimal, encoding or header-row",
    )


def _times(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("visits of the same patients, or periods with other people").add_argument
    add("--time", metavar="T", help="the column that names the visit or period")
    add("--baseline", metavar="V", help="the visit that gives the covariates")
    add("--follow-up", metavar="V", help="the visit that gives the outcome")
    add(
        "--no-baseline-outcome", action="store_true", help="do not add the baseline outcome to the covariates"
    )


def _further(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("further comparisons (each flag may be repeated)").add_argument
    add("--also", action="append", metavar="COLUMN", help="a further outcome")
    add("--also-at", action="append", metavar="VISIT", help="a further visit")
    add("--also-treated", action="append", metavar="ARM", help="a further treated arm")
    add(
        "--also-with",
        action="append",
        nargs="+",
        metavar=("COLUMN", "FLAG=VALUE"),
        help="a further outcome with its own flags, such as: sleep better=higher range=0,10 unit=points",
    )
    add(
        "--comparison",
        dest="comparison_number",
        type=int,
        metavar="N",
        help="whose intervals or checks to give (default: 1, the primary)",
    )


def _reading(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file (detected unless given)").add_argument
    add("--sheet", metavar="S", help="a workbook's sheet, or an R file's object")
    add("--separator", metavar="SIGN")
    add("--decimal", metavar="SIGN")
    add("--encoding", metavar="NAME")
    add("--header-row", type=int, metavar="N")
    add("--missing", metavar="CODE", help="a code for missing, or COLUMN=CODE", **_MANY)
    add("--categories", metavar="COLUMN", help="columns whose numbers are categories", **_MANY)
    add("--catalogue", type=Path, metavar="FILE", help="a SAS catalogue of value labels")


def _verdict(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the verdict (use what was prespecified)").add_argument
    add(
        "--average",
        choices=CHOICES["average"],
        help="what gives the verdict: patients (default) or clusters counting equally, or the mixed model",
    )
    add(
        "--within-periods",
        action="store_true",
        help="in a stepped wedge or a crossover, compare the arms within each period only",
    )
    add(
        "--lost",
        choices=CHOICES["lost"],
        help="leave out those without an outcome (default), or fill them in from their earlier visits",
    )
    add("--horizon", type=float, metavar="T", help="for an event with --per: the chance by this time")


def _method(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the conformal intervals").add_argument
    add("--alpha", type=float, help="default: 0.1")
    add("--level", choices=CHOICES["level"], help="default: individual; cluster for full conformal")
    add("--where", metavar="RULE", help="a subgroup at that level, such as \"age >= 70 and sex == 'F'\"")
    add(
        "--subgroup",
        dest="named_subgroups",
        action="append",
        nargs=3,
        metavar=("NAME", "RULE", "LEVEL"),
        help="a named subgroup of individuals or clusters, for the averages; --where NAME switches it on",
    )
    add("--method", metavar="M", help="auto (default), shift, split, jackknife+ or full")
    add("--learner", metavar="L", help="auto (default), linear, forest, boosting, additive or paper")
    add("--training", choices=CHOICES["training"])
    add("--calibration", type=_share_or_count, metavar="N", help="a share, or a count for each arm")
    add("--calibration-clusters", dest="calibration", nargs="+", metavar="ID")
    add("--cluster-model", choices=CHOICES["cluster_model"])
    add("--score", choices=CHOICES["score"])
    add("--train-on-subgroup", action="store_true", help="learn from the subgroup alone, as the paper does")
    add("--summary", choices=CHOICES["summary"], help="a cluster's mean (default) or total")
    add("--seed", dest="random_state", type=int, metavar="N", help="default: 0")


def _new_data(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("new patients or clusters").add_argument
    add("--new", type=Path, metavar="FILE", help="a row for each patient, with the trial's column names")
    add("--approach", choices=CHOICES["approach"], help="direct and nested use covariates only")
    add("--gamma", type=float, metavar="G", help="the nested approach's second level (default: alpha)")
    add("--assignment", choices=CHOICES["assignment"], help="how their current arm was chosen")


def _words(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("what patients are told").add_argument
    add("--good", metavar="RULE", help='a good result, such as "<= 4" or "<= 0.7 * pain_0"')
    add("--good-name", metavar="TEXT", help='the good result in plain words, such as "much less pain"')
    add(
        "--inputs",
        metavar="X",
        nargs="*",
        action="extend",
        help="the covariates that a new patient is asked for",
    )
    add(
        "--important",
        type=float,
        metavar="D",
        help="the smallest difference that matters (yes/no: percentage points)",
    )
    add("--outcome-name", metavar="TEXT", help="such as pain")
    add("--time-point", metavar="TEXT", help='such as "12 months"')
    add("--unit", metavar="TEXT", help="the outcome's unit, such as points")
    add("--treated-name", metavar="TEXT")
    add("--control-name", metavar="TEXT")
    add(
        "--label",
        dest="labels",
        metavar="X=TEXT",
        help='an input\'s label and codes, such as "sex=Sex: 0 = Boy; 1 = Girl"',
        **_MANY,
    )
    add("--trial-name", metavar="TEXT", help="default: the file's name")
    add("--about", metavar="TEXT", help="who was in the trial, and when")


def _outlook(parser: ArgumentParser) -> None:
    _trial(parser)
    _words(parser)
    parser.add_argument("--new", type=Path, metavar="FILE", help="a row for each new patient")
    parser.add_argument(
        "--sensitivity", action="store_true", help="print the verdict's estimate under other analyses"
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the table here, as CSV or .xlsx")


def _calculator(parser: ArgumentParser) -> None:
    _trial(parser)
    _words(parser)
    parser.add_argument(
        "--out", type=Path, default=Path("calculator.html"), metavar="FILE", help="default: calculator.html"
    )


def _analyze(parser: ArgumentParser) -> None:
    _trial(parser)
    _new_data(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the table here, as CSV or .xlsx")
    parser.add_argument("--save", type=Path, metavar="FILE", help="also save the analysis, as .crtc")


def _check(parser: ArgumentParser) -> None:
    _trial(parser)
    _words(parser)
    parser.add_argument("--only", choices=CHOICES["only"], **_MANY)
    parser.add_argument(
        "--repeats", type=int, default=20, metavar="N", help="hold-outs, and seeds (default: 20)"
    )
    parser.add_argument(
        "--id", metavar="ID", help="a patient or cluster, at --level, to give the sensitivity for"
    )
    parser.add_argument(
        "--save", type=Path, metavar="FILE", help="save the analysis with these checks, as .crtc"
    )


def _report(parser: ArgumentParser) -> None:
    _trial(parser)
    _new_data(parser)
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("report.pdf"),
        metavar="FILE",
        help="a .pdf or .docx file, or .xlsx for every cluster and the tables (default: report.pdf)",
    )
    parser.add_argument("--id", metavar="ID", help="one page for this patient or cluster, at --level")
    _words(parser)


def _simulate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--design", help="paper (default), or a harder one; a wrong name lists them all")
    add("--m", "-m", type=int, metavar="N", help="clusters in each trial (default: 30)")
    add(
        "--methods",
        metavar="M",
        help="auto (default), shift, split, jackknife+, full, estimated-weights; wrong on purpose: "
        "ignore-clusters, ignore-pairs, ignore-strata, unweighted",
        **_MANY,
    )
    add("--approaches", metavar="A", help="observed (default), direct, nested", **_MANY)
    add("--levels", metavar="L", help="cluster, individual (default: both)", **_MANY)
    add("--scopes", metavar="S", help="marginal (default), local", **_MANY)
    add("--alphas", type=float, metavar="ALPHA", help="default: 0.1", **_MANY)
    add("--gamma", type=float, help="default: 0.1")
    add("--learner", metavar="L")
    add("--score", choices=CHOICES["score"])
    add("--as-published", action="store_true", help="the paper's training, cluster model and fold sizes")
    add("--test-clusters", type=int, metavar="N", help="default: 200")
    add("--seed", type=int, metavar="N")
    add("--replicates", type=int, default=100, metavar="N", help="default: 100")
    add("--workers", type=int, default=-1, metavar="N", help="default: one for each core")
    add("--dask", default=None, metavar="ADDRESS", help="run on this Dask scheduler")
    add("--journal", type=Path, default=None, metavar="FILE", help="keep replicates here, and resume from it")
    add("--plot", type=Path, metavar="FILE", help="write box plots, as .svg or .png")
    add("--out", type=Path, metavar="FILE", help="write the table here, as CSV or .xlsx")


def _plan(parser: ArgumentParser) -> None:
    parser.add_argument("clusters", type=int, metavar="N", help="clusters in the smaller arm")
