"""Keeps the released names of attributes and parameters working where they have been renamed."""

import inspect
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from operator import attrgetter
from typing import Any


def with_former_members(renamed: Any, new_names: dict[str, str]) -> Any:
    """A class or a function in which each key of `new_names` stands for the attribute or parameter."""
    if not inspect.isclass(renamed):
        return _with_old_keywords(renamed, new_names)
    _add_to_class(renamed, new_names)
    hook: Any = classmethod(lambda subclass: _add_to_class(subclass, new_names))
    renamed.__init_subclass__ = hook  # type: ignore[method-assign]
    return renamed


def _add_to_class(cls: type, new_names: dict[str, str]) -> None:
    for old, new in new_names.items():
        if old in vars(cls) and new not in vars(cls):  # a user's subclass that overrides the old name
            setattr(cls, new, vars(cls)[old])
    for name, member in list(vars(cls).items()):
        if inspect.isfunction(member):
            setattr(cls, name, _with_old_keywords(member, new_names))
    for old, new in new_names.items():
        if old not in vars(cls):
            member = getattr(cls, new, None)
            setattr(
                cls, old, _forwarding(member) if inspect.isfunction(member) else property(attrgetter(new))
            )


def add_forecast_parts(fact_box: type) -> None:
    """In version 0.2, `Answer.forecast` had these attributes. They are made only if a program asks."""

    def find(box: Any, name: str) -> object:
        if name not in ("context", "definition", "arrays", "notes"):
            raise AttributeError(name)
        forecast = import_module("crt_conformal.retired.two_arrays").Forecast
        return getattr(forecast.of(*vars(box)["_asked"]), name)

    fact_box.__getattr__ = find  # type: ignore[attr-defined]


def _forwarding(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method, updated=())  # without its attributes, so that it is not abstract
    def forward(self: Any, *args: Any, **keywords: Any) -> Any:
        return method(self, *args, **keywords)

    return forward


def _with_old_keywords(function: Callable[..., Any], new_names: dict[str, str]) -> Callable[..., Any]:
    """The function, taking either name of a renamed parameter. Its signature stays the released one."""
    signature = inspect.signature(function)
    old_names = {new: old for old, new in new_names.items() if new in signature.parameters}
    if not old_names:
        return function
    renamed = {old: new for new, old in old_names.items()}

    @wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        return function(*args, **{renamed.get(name, name): value for name, value in keywords.items()})

    parameters = [each.replace(name=old_names.get(name, name)) for name, each in signature.parameters.items()]
    call.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return call
