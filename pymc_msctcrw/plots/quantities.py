"""What each quantity means, and its unit where the tracks settle it."""

from ..tracks.inside import layout_of
from ..tracks.tracks import Tracks

MEANINGS = {
    "beta": "how fast a velocity is forgotten",
    "sigma": "how much the velocity varies",
    "rates": "rate of leaving the state",
    "error_sd": "error of fixes that state none",
    "error_floor": "error that every Argos fix has, besides its stated one",
    "error_minor_scale": "real short axis of an Argos ellipse, over the stated one",
    "error_scale": "real error, over the stated one",
    "wild_share": "share of the fixes that are wild",
    "switching_effect": "change in the log rate of switching, for one unit of the term",
    "speed_effect": "change in the log of the speed, for one unit of the term",
    "persistence_effect": "change in the log of tau, for one unit of the term",
    "speed": "mean speed from fix to fix",
    "tau": "persistence of velocity",
    "tau_velocity": "persistence of velocity",
    "tau_position": "time to cross the home range",
    "nu": "mean speed",
    "diffusion": "long-run spread",
    "dwell": "mean dwell time",
    "budget": "long-run share of time",
    "n_switches": "switches in all tracks",
}

_UNITS = {
    "position": "km",
    "error_sd": "km",
    "error_floor": "km",
    "velocity": "km/h",
    "speed": "km/h",
    "nu": "km/h",
    "sigma": "km/h^1.5",
    "diffusion": "km²/h",
    "beta": "1/h",
    "rates": "1/h",
    **dict.fromkeys(("tau", "tau_velocity", "tau_position", "dwell"), "h"),
}


def unit_of(quantity: str, tracks: Tracks) -> str:
    """Empty if it has none, or if it rests on a unit that only the user knows."""
    unit = _UNITS.get(quantity, "")
    unknown = ("km" in unit and tracks.crs is None) or ("h" in unit and not layout_of(tracks).dated)
    return "" if unknown else unit


def with_unit(label: str, quantity: str, tracks: Tracks) -> str:
    unit = unit_of(quantity, tracks)
    return f"{label} ({unit})" if unit else label
