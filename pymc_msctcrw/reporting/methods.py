"""A paragraph of methods, made from a fit's own settings, and its references."""

from importlib.metadata import version

from ..results.diagnosis import sampling_problems
from ..results.estimates import statistics
from ..results.formulas import HABITAT, layers_of
from ..results.prediction import can_locate
from ..results.trace import Fit
from ..tracks.overview import duration_in_words, projection_in_words
from ..tracks.projection import is_centred

_REFERENCES = {
    "Abril-Pla et al. 2023": "Abril-Pla, O., Andreani, V., Carroll, C. et al. (2023). PyMC: a "
    "modern and comprehensive probabilistic programming framework in Python. PeerJ Computer "
    "Science, 9, e1516.",
    "Blackwell et al. 2016": "Blackwell, P. G., Niu, M., Lambert, M. S. & LaPoint, S. D. (2016). "
    "Exact Bayesian inference for animal movement in continuous time. Methods in Ecology and "
    "Evolution, 7, 184-195.",
    "Johnson et al. 2008": "Johnson, D. S., London, J. M., Lea, M.-A. & Durban, J. W. (2008). "
    "Continuous-time correlated random walk model for animal telemetry data. Ecology, 89, "
    "1208-1215.",
    "Michelot & Blackwell 2019": "Michelot, T. & Blackwell, P. G. (2019). State-switching "
    "continuous-time correlated random walks. Methods in Ecology and Evolution, 10, 637-649.",
    "Vehtari et al. 2021": "Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. & Bürkner, P.-C. "
    "(2021). Rank-normalization, folding, and localization: an improved R-hat for assessing "
    "convergence of MCMC. Bayesian Analysis, 16, 667-718.",
}
_CHANGED = {
    "switching": "the rates of switching",
    "speed": "each state's mean speed",
    "persistence": "each state's persistence",
}
_TERMS = {
    "drift": "a mean velocity",
    "attraction": "attraction to a centre",
    "rate_factor": "covariates on the rates",
    "beta_factor": "covariates on beta",
    "sigma_factor": "covariates on sigma",
    "flow": "a flow of air or water",
    "known_states": "known states",
    "rate_effect": "habitat layers on the rates",
    "allowed_values": "a mask of where the animal could be",
}
_SIZES = {
    "error_sd": "the error of fixes that stated none",
    "error_floor": "an error added to every Argos fix",
    "error_minor_scale": "a multiplier of the ellipses' short axes",
    "error_scale": "a multiplier of the stated errors",
}


def _listed(items: list[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]] if len(items) > 1 else items)


def _counted(count: int, noun: str) -> str:
    return f"one {noun}" if count == 1 else f"{count:,} {noun}s"


def _data(fit: Fit) -> list[str]:
    layout, dropped = fit.layout, fit.tracks.dropped["reason"].value_counts()
    words = [
        f"We analysed {layout.has_fix.sum():,} fixes of {_counted(layout.n_animals, 'animal')}, a "
        f"median of {duration_in_words(layout.median_interval(), layout.dated)} apart."
    ]
    if len(dropped := dropped.drop("animal not selected", errors="ignore")):
        words.append(
            f"We left out {_counted(dropped.sum(), 'other row')} ({'; '.join(dropped.index)})."
        )
    if len(layout.segments) > layout.n_animals:
        words.append(f"The tracks were split at long gaps into {len(layout.segments)} segments.")
    if is_centred(fit.tracks.crs):
        words.append("We used a stereographic projection, centred on the study's fixes.")
    elif fit.tracks.crs is not None:
        words.append(f"Positions were projected ({projection_in_words(fit.tracks)}).")
    return words


def _movement(fit: Fit) -> list[str]:
    settings, walk = fit.settings, "a continuous-time correlated random walk (Johnson et al. 2008)"
    if len(fit.states) > 1:
        walk += f" that switches between {len(fit.states)} states (Michelot & Blackwell 2019)"
    words = [f"We modelled movement as {walk}."]
    if fit.is_by_speed:
        words.append(
            "So that the states would differ in speed, persistence was fixed at "
            f"{duration_in_words(1 / fit.argument('beta').flat[0], fit.layout.dated)}, and the "
            "errors' sizes were fixed at their medians in a first fit with one state."
        )
    if not settings:
        terms = [meaning for part, meaning in _TERMS.items() if fit.has(part)]
        return words + [f"The model had {_listed(terms)}." for _ in terms[:1]]
    if "sigma_spread" in fit.posterior:
        words.append("Each animal had its own parameters, drawn from a common population.")
    elif fit.layout.n_animals > 1:
        words.append("The animals shared their parameters.")
    words += [
        f"The log of {_CHANGED[name]} followed the formula {text}."
        for name, text in settings.get("formulas", {}).items()
    ]
    if layers := list(layers_of(fit)):
        words.append(
            f"The log of the rate of leaving each state was linear in {_listed(layers)}, read at "
            "the true position (after Blackwell et al. 2016)."
        )
    if fit.has("allowed_values"):
        words.append("The posterior was conditioned on the true positions lying in allowed cells.")
    if HABITAT in settings:
        words.append(settings[HABITAT]["rows"])
    if "flow" in settings:
        words.append(f"Movement was relative to the flow in {_listed(settings['flow'][:2])}.")
    if streams := [f"{s['column']} ({s['family']})" for s in settings.get("streams", {}).values()]:
        words.append(f"The distribution of {_listed(streams)} also depended on the state.")
    if fit.has("known_states"):
        words.append(
            f"The state was known at {(fit.argument('known_states')[0, 0] >= 0).sum():,} rows."
        )
    return words


def _errors(fit: Fit) -> list[str]:
    is_exact = not (fit.layout.error.any() or fit.argument("error_sd").any())
    kind = "taken to be zero" if is_exact else "Gaussian"
    if fit.has("error_df") and not is_exact:
        degrees = sorted({f"{df:g}" for df in fit.argument("error_df")[0, 0].flat}, key=float)
        is_fixed = fit.variable_of("error_df") not in fit.posterior and len(degrees) < 5
        count = " or ".join(degrees) if is_fixed else "estimated or varying"
        kind = f"Student t, with {count} degrees of freedom"
        kind += ", and with a share of outliers" * fit.has("wild_share")
    sizes = [text for name, text in _SIZES.items() if fit.settings and name in fit.posterior]
    estimated = [] if fit.is_by_speed or not sizes else [f"We estimated {_listed(sizes)}."]
    return [f"Location errors were {kind}.", *estimated]


def _sampling(fit: Fit) -> list[str]:
    table, (chains, draws) = statistics(fit), fit.shape
    priors = "scaled to the data" if fit.settings else "as listed"
    words = [
        f"With priors {priors}, we ran {_counted(chains, 'Markov chain')} of {draws:,} draws, "
        f"using pymc_msctcrw {version('pymc_msctcrw')} and PyMC (Abril-Pla et al. 2023)."
    ]
    if fit.is_decoded:
        words.append("The parameters were drawn from a fit to other tracks, and were not updated.")
    if len(modes := fit.settings.get("modes", ())) > 1:
        words.append(f"Pilot chains found {len(modes)} modes, and we sampled the highest.")
    words.append(
        f"The largest R-hat was {table['r_hat'].max():.3f}, and the smallest bulk effective sample "
        f"size {table['ess_bulk'].min():.0f} (Vehtari et al. 2021)"
        + (", and the chains had NOT converged." if sampling_problems(fit) else ".")
    )
    return [*words, "Estimates are posterior means with central 95% credible intervals."]


def methods(fit: Fit) -> tuple[str, list[str]]:
    text = " ".join(
        [*_data(fit), *_movement(fit), *(_errors(fit) if can_locate(fit) else ()), *_sampling(fit)]
    )
    return text, [reference for key, reference in _REFERENCES.items() if key in text]
