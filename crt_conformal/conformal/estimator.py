"""What scikit-learn's `clone` and its searches ask of a model, without the cost of importing it."""

import inspect
from typing import Any, Self

from crt_conformal.data.errors import require_choice


class Estimator:
    """For a class whose `__init__` keeps each argument, untouched, under the argument's own name."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The settings by name. With `deep`, also those of a setting, such as `learner__alpha`."""
        found = {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}
        for name, value in list(found.items()) if deep else ():
            if hasattr(value, "get_params") and not isinstance(value, type):
                found |= {f"{name}__{inner}": each for inner, each in value.get_params().items()}
        return found

    def set_params(self, **params: Any) -> Self:
        """Change settings by the names that `get_params` gives. Whatever was fitted is forgotten."""
        for name in sorted(params, key=lambda each: "__" in each):
            require_choice("setting", name, list(self.get_params()))
            own, _, inner = name.partition("__")
            if inner:
                getattr(self, own).set_params(**{inner: params[name]})
            else:
                setattr(self, own, params[name])
        vars(self).update(vars(type(self)(**self.get_params(deep=False))))
        return self

    def as_call(self) -> str:
        """The class with the settings that differ from their defaults."""
        defaults = inspect.signature(type(self)).parameters
        shown = {name: repr(value) for name, value in self.get_params(deep=False).items()}
        changed = [f"{name}={text}" for name, text in shown.items() if text != repr(defaults[name].default)]
        return f"{type(self).__name__}({', '.join(changed)})"
