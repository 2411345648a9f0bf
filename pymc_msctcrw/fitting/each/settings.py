"""What every animal's fit has in common: the arguments for `fit`."""

import inspect
import json
import pickle
import warnings
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import version
from typing import Any, NoReturn

import numpy as np

from ...tracks.covariates.raster_files import as_raster
from ...tracks.tracks import Tracks
from ..covariates import ARGUMENTS, columns_named, given_among
from ..fit import fit
from ..habitat import HABITAT_ARGUMENTS
from ..request import states_and_covariates, whole_seed

# The animals run side by side, so each fit keeps to one core and shows nothing.
_ALONGSIDE_OTHERS = {"cores": 1, "progressbar": False, "quiet": True}
_NO_EFFECT_ON_DRAWS = {*_ALONGSIDE_OTHERS, "progressbar_theme", "blas_cores", "mp_ctx"}
_OF_THE_DATA = (*ARGUMENTS, *HABITAT_ARGUMENTS)


class _SamplingBegan(Exception):
    pass


def _stop(**_: Any) -> NoReturn:
    raise _SamplingBegan


def _plain(value: Any) -> Any:
    """For JSON. A `repr` would not do, as it can be the same for different values."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    try:
        return pickle.dumps(value, protocol=5).hex()
    except (pickle.PicklingError, AttributeError, TypeError):
        raise TypeError(
            f"The option {value!r} cannot be sent to another process. Leave it out, or use fit."
        ) from None


class Settings:
    def __init__(self, random_seed: Any, options: dict[str, Any]) -> None:
        if taken := sorted({"checkpoint", "resume"} & set(options)):
            raise TypeError(
                f"fit_each does not take {taken[0]}. Call it again with the same out= to go on."
            )
        self.random_seed = None if random_seed is None else whole_seed(random_seed)
        kept = {name: value for name, value in options.items() if name not in _NO_EFFECT_ON_DRAWS}
        self.options = kept | _ALONGSIDE_OTHERS
        # As rasters, files are known by their version as well as by their name.
        if options.get("allowed") is not None:
            self.options["allowed"] = as_raster(options["allowed"])
        if isinstance(layers := options.get("habitat"), Mapping):
            self.options["habitat"] = {name: as_raster(layer) for name, layer in layers.items()}
        self.columns = columns_named(given_among(options))

    def _without_covariates(self, options: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in options.items() if name not in _OF_THE_DATA}

    def describe(self) -> str:
        """Text that is the same for the same settings, however they were spelled."""
        parameters = inspect.signature(fit).parameters.values()
        defaults = {each.name: each.default for each in parameters if each.default != each.empty}
        options = self._without_covariates(defaults | self.options)
        options |= {n: self.options[n] for n in _OF_THE_DATA if self.options.get(n) is not None}
        text = json.dumps(options, sort_keys=True, default=_plain)
        options = json.loads(text, parse_int=float)  # error_sd=0 is error_sd=0.0
        return json.dumps([version("pymc_msctcrw"), self.random_seed, options])

    def rehearse(self, tracks: Tracks) -> None:
        """Fit a made-up track as far as its first draw, so that a bad option fails here, once.

        It also fills the compile caches before the workers all want them. The covariates are
        checked on the study's own `tracks`.
        """
        walk = np.random.default_rng(0).normal(size=(10, 2)).cumsum(axis=0)
        made_up = Tracks.from_arrays(np.arange(len(walk)), walk)
        options: dict[str, Any] = self._without_covariates(self.options) | {
            "random_seed": 0,
            "callback": _stop,
        }
        with warnings.catch_warnings(action="ignore"), suppress(_SamplingBegan):
            fit(made_up, **options)
        states_and_covariates(tracks, self.options["n_states"], self.options)
