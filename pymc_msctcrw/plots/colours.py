"""One colour for each state, the same in every figure."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgb

from ..kernels.jit import Floats

# Okabe and Ito's colours, then Paul Tol's: both sets are made for colour-blind readers.
_PALETTE = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000"]
_PALETTE += ["#332288", "#882255", "#999933", "#117733"]

UNCERTAIN = to_rgb("#D0D0D0")
INK, FAINT, PALE = "#222222", "#999999", "#E4E4E4"  # for whatever is not a state


def state_colours(n_states: int) -> Floats:
    """(states, 3) RGB."""
    if n_states > len(_PALETTE):
        return colormaps["viridis"](np.linspace(0, 1, n_states))[:, :3]
    return np.array([to_rgb(colour) for colour in _PALETTE[:n_states]])


def shade(probabilities: Floats) -> Floats:
    """Each row's likeliest state's colour, fading to grey as all states become equally likely.

    Mixing the states' colours instead could give the colour of a third state.
    """
    n_states = probabilities.shape[1]
    colours = state_colours(n_states)[probabilities.argmax(axis=1)]
    if n_states == 1:
        return colours
    certainty = (n_states * probabilities.max(axis=1, keepdims=True) - 1) / (n_states - 1)
    return np.clip(certainty * colours + (1 - certainty) * np.array(UNCERTAIN), 0, 1)
