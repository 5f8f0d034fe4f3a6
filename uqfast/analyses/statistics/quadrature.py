"""Expectations of rational functions of a parameter, which must keep clear of their poles."""

import numpy as np

from uqfast.arrays import Floats
from uqfast.uncertainty import scores


def weights_clear_of(margins: Floats) -> Floats:
    """Quadrature weights [..., node] for a function with denominator margins[..., edge].

    A pole among the likely values leaves no moments, and the weights are NaN. For a pole further
    out, the tail is left out from one panel before it: a probability of 2e-8 at most.
    """
    clear = margins > 0
    if clear.all():
        return np.broadcast_to(scores.WEIGHTS, (*margins.shape[:-1], len(scores.WEIGHTS)))
    panels = clear[..., :-1] & clear[..., 1:]
    kept = panels.copy()
    kept[..., 1:] &= panels[..., :-1]
    kept[..., :-1] &= panels[..., 1:]
    weights = np.repeat(kept, scores.PANEL_NODES, axis=-1) * scores.WEIGHTS
    sound = clear[..., scores.LIKELY_EDGES].all(axis=-1, keepdims=True)
    return weights / np.where(sound, weights.sum(axis=-1, keepdims=True), np.nan)
