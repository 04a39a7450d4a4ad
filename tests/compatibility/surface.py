"""What a version offers to programs. `python -m tests.compatibility.surface` prints today's."""

import inspect
import json
import re
from importlib import import_module
from pathlib import Path

import crt_conformal
from crt_conformal import evaluate

SCOPE = "Only the documented interface is offered (docs/python.md). Every other name is internal."
OFFERED = {
    "crt_conformal": crt_conformal.__all__,
    "crt_conformal.evaluate": evaluate.__all__,
    "crt_conformal.data.visits": ["to_one_row_per_patient"],
}
MADE_FOR_YOU = ("Trial", "Subgroup")  # by `from_frame` and `parse`, so their constructors are not offered
DOCUMENTED = "".join(
    (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    for page in ("python.md", "outlook.md")
)


def parameters(function):
    """In order. A keyword-only one is marked, since it may move."""
    return [
        "*" * (each.kind == each.KEYWORD_ONLY) + each.name
        for each in inspect.signature(function).parameters.values()
        if each.name not in ("self", "cls") and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def names_in(module, offered):
    for name in offered:
        value = getattr(module, name)
        is_built = inspect.isfunction(value) or inspect.isfunction(vars(value).get("__init__"))
        yield name, parameters(value) if is_built and name not in MADE_FOR_YOU else None
        for member in dir(value) if inspect.isclass(value) else ():
            if not member.startswith("_") and re.search(rf"[`.]{member}[`(]", DOCUMENTED):
                method = getattr(value, member)
                yield f"{name}.{member}", parameters(method) if inspect.isroutine(method) else None


def flags():
    from crt_conformal.cli import parser

    parsers = {"": parser._app()} | {name: parser.command_parser(name) for name in parser._SUMMARIES}
    return {name: sorted(each._option_string_actions) for name, each in parsers.items()}


def routes():
    from crt_conformal.ui.screens import SCREENS

    return [title.lower().replace(" ", "_") for title in SCREENS]


def surface():
    names = {module: dict(names_in(import_module(module), offered)) for module, offered in OFFERED.items()}
    return {"scope": SCOPE, "flags": flags(), "routes": routes(), "names": names}


if __name__ == "__main__":
    found = surface()
    lines = [f"{json.dumps(module)}: {json.dumps(names)}" for module, names in found.pop("names").items()]
    print(json.dumps(found)[:-1] + ',\n"names": {\n' + ",\n".join(lines) + "\n}}")
