"""What a program can have been written against. `python -m tests.compatibility.surface` prints today's."""

import dataclasses
import inspect
import json
import pkgutil
from importlib import import_module

import crt_conformal

SCRIPTS = ("crt_conformal.__main__", "crt_conformal.ui.router")  # importing them runs them


def parameters(function):
    """In order. A keyword-only one is marked, since it may move."""
    return [
        "*" * (each.kind == each.KEYWORD_ONLY) + each.name
        for each in inspect.signature(function).parameters.values()
        if each.name not in ("self", "cls") and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def names_in(module):
    for name, value in vars(module).items():
        if name.startswith("_") or not (inspect.isfunction(value) or inspect.isclass(value)):
            continue
        if value.__module__ != module.__name__ and name not in getattr(module, "__all__", ()):
            continue
        is_built = inspect.isfunction(value) or inspect.isfunction(vars(value).get("__init__"))
        yield name, parameters(value) if is_built else None
        for member, held in vars(value).items() if inspect.isclass(value) else ():
            is_field = dataclasses.is_dataclass(value) and member in value.__dataclass_fields__
            if not member.startswith("_") and not is_field:
                method = getattr(value, member)
                yield (
                    f"{name}.{member}",
                    parameters(method)
                    if inspect.isroutine(method) and not hasattr(held, "attrname")
                    else None,
                )


def flags():
    from crt_conformal.cli import parser

    parsers = {"": parser._app()} | {name: parser.command_parser(name) for name in parser._SUMMARIES}
    return {name: sorted(each._option_string_actions) for name, each in parsers.items()}


def routes():
    from crt_conformal.ui.screens import SCREENS

    return [title.lower().replace(" ", "_") for title in SCREENS]


def surface():
    modules = [
        each.name
        for each in pkgutil.walk_packages(crt_conformal.__path__, "crt_conformal.")
        if each.name not in SCRIPTS
    ]
    names = {"crt_conformal": dict.fromkeys(crt_conformal.__all__)}
    names |= {module: dict(names_in(import_module(module))) for module in modules}
    return {"flags": flags(), "routes": routes(), "names": names}


if __name__ == "__main__":
    found = surface()
    lines = [f"{json.dumps(module)}: {json.dumps(names)}" for module, names in found.pop("names").items()]
    print(json.dumps(found)[:-1] + ',\n"names": {\n' + ",\n".join(lines) + "\n}}")
