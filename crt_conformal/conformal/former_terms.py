"""Keeps the released names of attributes and parameters working in classes where they have been renamed."""

import inspect
from collections.abc import Callable
from functools import wraps
from operator import attrgetter
from typing import Any, TypeVar, cast

_Class = TypeVar("_Class", bound=type)
_Function = TypeVar("_Function", bound=Callable[..., Any])


def formerly(**new_names: str) -> Callable[[_Class], _Class]:
    """A class decorator: `@formerly(old="new")` lets `old` stand for the attribute or the parameter `new`."""

    def decorate(cls: _Class) -> _Class:
        for old, new in new_names.items():
            if old in vars(cls) and new not in vars(cls):  # a user's subclass that overrides the old name
                setattr(cls, new, vars(cls)[old])
        for name, member in list(vars(cls).items()):
            if inspect.isfunction(member):
                setattr(cls, name, _with_old_keywords(member, new_names))
        for old, new in new_names.items():
            if old not in vars(cls):
                member = vars(cls).get(new, getattr(cls, new, None))
                setattr(
                    cls, old, _forwarding(member) if inspect.isfunction(member) else property(attrgetter(new))
                )
        return cls

    return decorate


def former_keywords(**new_names: str) -> Callable[[_Function], _Function]:
    """As `formerly`, for the parameters of a function."""
    return lambda function: cast(_Function, _with_old_keywords(function, new_names))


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
