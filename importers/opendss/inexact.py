"""Warnings of values in a model that the tables cannot hold."""

from gridrisk.messages import msg

from .draft import Draft
from .model import Element, Model

_ROUNDING = 0.01


def warn_of_inexact(draft: Draft, model: Model) -> None:
    draft.notes.warn(msg("opendss.negative_impedance"), ids=_negative_impedances(model))
    others = (*model.transformers, *model.sources, *model.loads, *model.generators)
    partly_open = [each.key for each in others if each.enabled and each.partly_open]
    draft.notes.warn(msg("opendss.partly_open"), ids=partly_open)


def _negative_impedances(model: Model) -> list[str]:
    """Sources with a negative part, and conductors with a negative resistance, that is more than rounding."""
    parts: list[tuple[Element, list[float], list[float]]] = [(each, each.ohms, []) for each in model.sources]
    for each in model.conductors:
        step = len(each.ends[0].nodes) + 1
        parts.append((each, each.r_ohm[::step], each.x_ohm[::step]))
    return [
        each.key
        for each, values, others in parts
        if each.enabled and min(values) < -_ROUNDING * max(map(abs, values + others))
    ]
