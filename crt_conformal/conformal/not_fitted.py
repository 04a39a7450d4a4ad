"""The error of an estimator that is not fitted. Its own module, since scikit-learn is slow to import."""

from sklearn import exceptions

from crt_conformal.data.errors import InputError


class NotFittedError(InputError, exceptions.NotFittedError):
    """Programs may catch it as either. As an `AttributeError`, it lets `hasattr` answer no."""
