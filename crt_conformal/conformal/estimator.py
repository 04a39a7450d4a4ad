"""What scikit-learn's `clone` and its searches ask of a model, without the cost of importing it."""

import inspect
from copy import deepcopy
from typing import Any, Self

from crt_conformal.data.errors import InputError, require_choice


class Estimator:
    """A base for a class whose `__init__` keeps each argument, untouched, under the argument's own name.

    It keeps whatever `fit` learns in `_fitted`, which is None until then.
    """

    _fitted: Any

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The settings by name. With `deep`, also those of a setting, such as `learner__alpha`."""
        found = {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}
        for name, value in list(found.items()) if deep else ():
            if hasattr(value, "get_params") and not isinstance(value, type):
                found |= {f"{name}__{inner}": each for inner, each in value.get_params().items()}
        return found

    def set_params(self, **params: Any) -> Self:
        """Change settings by the names that `get_params` gives. Whatever was fitted is forgotten.

        If any of them is refused, nothing changes.
        """
        # Tried on a copy first, since a setting such as `learner__alpha` changes the learner in place.
        type(self)(**deepcopy(self.get_params(deep=False)))._set(deepcopy(params))
        self._set(params)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return self._fitted is not None

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import Tags, TargetTags

        return Tags(estimator_type=None, target_tags=TargetTags(required=False))

    def _not_fitted(self, message: str) -> InputError:
        """The error for whatever needs a fit. It is scikit-learn's too, and so an `AttributeError`."""
        from crt_conformal.conformal.not_fitted import NotFittedError

        return NotFittedError(message)

    def _set(self, params: dict[str, Any]) -> None:
        for name in sorted(params, key=lambda each: "__" in each):
            require_choice("setting", name, list(self.get_params()))
            own, _, inner = name.partition("__")
            if inner:
                getattr(self, own).set_params(**{inner: params[name]})
            else:
                setattr(self, own, params[name])
        vars(self).update(vars(type(self)(**self.get_params(deep=False))))

    def as_call(self) -> str:
        """The class with the settings that differ from their defaults."""
        defaults = inspect.signature(type(self)).parameters
        shown = {name: repr(value) for name, value in self.get_params(deep=False).items()}
        changed = [f"{name}={text}" for name, text in shown.items() if text != repr(defaults[name].default)]
        return f"{type(self).__name__}({', '.join(changed)})"
