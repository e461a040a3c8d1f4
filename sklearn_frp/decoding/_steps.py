"""Find the estimators within a model, whatever holds them."""

from collections.abc import Iterator, Mapping
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline


def steps_of(model: Any) -> Iterator[Any]:
    """Yield a model and every estimator within it, fitted or not."""
    if isinstance(model, BaseEstimator):
        yield model
    for part in parts_of(model):
        yield from steps_of(part)


def parts_of(model: Any) -> Iterator[Any]:
    """Yield the estimators that a model holds itself, without those that they hold."""
    # CalibratedClassifierCV keeps its fitted members in objects that are no estimators.
    if isinstance(model, BaseEstimator) or hasattr(type(model), "predict_proba"):
        model = getattr(model, "__dict__", None)
    if isinstance(model, Mapping):
        model = list(model.values())
    for part in model if isinstance(model, list | tuple) else ():
        if isinstance(part, BaseEstimator):
            yield part
        elif not isinstance(part, str | float | int):
            yield from parts_of(part)


def in_sequence(model: Any) -> list[Any]:
    """Give a pipeline's steps in their order, with those of the pipelines among them."""
    if isinstance(model, FrozenEstimator):
        return in_sequence(model.estimator)
    if not isinstance(model, Pipeline):
        return [model]
    return [step for _, part in model.steps for step in in_sequence(part)]


def is_fitted(model: Any) -> bool:
    """Tell a fitted model from the unfitted one that a meta-estimator cloned it from."""
    return any(name.endswith("_") for step in steps_of(model) for name in vars(step))
