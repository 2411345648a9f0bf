import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.text import Text
from traces import ANIMALS, STATES, awkward, variant

import pymc_msctcrw as msc
from pymc_msctcrw.plots.colours import UNCERTAIN, shade, state_colours
from pymc_msctcrw.plots.legends import choose_scale
from pymc_msctcrw.plots.quantities import unit_of
from pymc_msctcrw.plots.residuals import autocorrelation

TESTED_APART = ("plot_checks", "plot_effects", "plot_map")
PLOTS = [getattr(msc, n) for n in msc.__all__ if n.startswith("plot_") and n not in TESTED_APART]


@pytest.fixture
def ax():
    return Figure().subplots()


def by_first_column(*columns):
    table = np.column_stack(columns)
    return table[np.lexsort(table.T[::-1])]


def texts(figure):
    figure.draw_without_rendering()
    return {text.get_text() for text in figure.findobj(Text) if text.get_visible()}


@pytest.mark.parametrize("plot", PLOTS)
def test_a_single_axes_is_drawn_on_and_returned_and_names_stay_text(plot, ax):
    assert plot(awkward()[1], ax=ax) is ax
    assert ax.figure.axes == [ax] and ax.has_data()
    shown = texts(ax.figure)  # read as mathematics, the names with $ would raise here
    if plot in (msc.plot_track, msc.plot_states, msc.plot_derived):
        assert set(ANIMALS) <= shown
    if plot is not msc.plot_residuals:
        legend = ax.get_legend()
        assert [text.get_text() for text in legend.get_texts()][:3] == STATES
        colours = [patch.get_facecolor()[:3] for patch in legend.get_patches()]
        assert np.array_equal(colours[:3], state_colours(3))


@pytest.mark.parametrize("plot", PLOTS)
def test_unknown_animals_and_names_are_refused(plot, sampled, ax):
    with pytest.raises(ValueError, match="no animal 'Bob'"):
        plot(sampled[2], ax=ax, animal="Bob")
    with pytest.raises(ValueError, match="name is 'other'"):
        plot(sampled[2], ax=ax, name="other")


def test_axes_must_suit_the_plot(sampled, ax):
    with pytest.raises(ValueError, match="has 2 axes, and this plot takes one or 5"):
        msc.plot_derived(sampled[2], ax=Figure().subplots(2))
    with pytest.raises(ValueError, match="empty Figure"):
        msc.plot_derived(sampled[2], ax=ax.figure)
    with pytest.raises(TypeError, match="Matplotlib axes"):
        msc.plot_derived(sampled[2], ax="left")


def test_without_axes_pyplot_gets_a_figure(sampled):
    mpl.use("agg")
    ax = msc.plot_track(sampled[2])
    assert pyplot.gcf() is ax.figure
    pyplot.close(ax.figure)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "y")


def test_colours_fade_to_grey_and_stay_distinct():
    colours = state_colours(3)
    shaded = shade(np.array([[0, 0, 1], [1 / 3, 1 / 3, 1 / 3], [1 / 6, 2 / 3, 1 / 6]]))
    assert shaded == pytest.approx(np.array([colours[2], UNCERTAIN, (colours[1] + UNCERTAIN) / 2]))
    assert np.array_equal(shade(np.ones((1, 1))), colours[:1])
    assert len(np.unique(state_colours(15), axis=0)) == 15


def test_units_are_given_only_where_known(sampled):
    dates = pd.date_range("2020-01-01", periods=2)
    planar = msc.Tracks.from_arrays(dates, np.eye(2))
    for tracks, expected in [
        (awkward()[0], ["km", "km/h", "h"]),
        (planar, ["", "", "h"]),
        (sampled[0], ["", "", ""]),
    ]:
        assert [unit_of(name, tracks) for name in ("position", "nu", "dwell")] == expected


def test_track_gives_each_fix_its_own_colour_and_joins_no_segments():
    tracks, idata = awkward()
    axes = msc.plot_track(idata, ax=Figure())
    assert set(ANIMALS) | {"x (km)"} <= texts(axes[0].figure)
    frame = tracks.to_frame()
    colours = shade(msc.state_probabilities(idata).iloc[:, 2:].to_numpy())
    for ax, animal in zip(axes, tracks.animals, strict=True):
        own = frame[(frame.animal == animal) & frame.x.notna()]
        lines, dots = ax.collections
        assert ax.get_title() == animal
        assert by_first_column(dots.get_offsets().data, dots.get_facecolors()[:, :3]) == (
            pytest.approx(by_first_column(own[["x", "y"]], colours[own.index]))
        )
        assert [len(line) for line in lines.get_segments()] == [7, 4]
        assert np.array_equal(np.concatenate(lines.get_segments()), own[["x", "y"]])


def test_states_are_stacked_to_their_probabilities_with_gaps_blank(ax):
    idata = awkward()[1]
    msc.plot_states(idata, ax=ax, animal=ANIMALS[1])
    table = msc.state_probabilities(idata, animal=ANIMALS[1])
    x, tops = date2num(table.time.dt.tz_localize(None)), table.iloc[:, 2:].cumsum(axis=1)
    for state, colour in enumerate(state_colours(3)):
        areas = [a for a in ax.collections if np.allclose(a.get_facecolor()[0, :3], colour)]
        corners = np.concatenate([area.get_paths()[0].vertices for area in areas])
        heights = pd.Series(corners[:, 1]).groupby(corners[:, 0]).max()
        assert heights[x].tolist() == pytest.approx(tops.iloc[:, state].tolist())
    first, second = (area.get_paths()[0].get_extents() for area in areas)
    assert (second.x0 - first.x1) * 24 == pytest.approx(4)


def test_parameters_show_one_animals_draws(ax):
    idata = awkward()[1]
    msc.plot_parameters(idata, ax=ax, animal=ANIMALS[2])
    beta = idata.posterior["beta"].sel(animal=ANIMALS[2], state=STATES[1]).values.ravel()
    assert np.array_equal(ax.collections[2].get_offsets(), np.column_stack([np.ones(40), beta]))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("sigma (km/h^1.5)", "beta (1/h)")


def test_only_wide_positive_ranges_are_logarithmic():
    cases = [([1, 5], "linear"), ([1, 50, np.nan], "log"), ([0, 50], "linear"), ([], "linear")]
    for ax, (values, scale) in zip(Figure().subplots(4), cases, strict=True):
        choose_scale(ax, "y", np.array(values))
        assert (ax.get_xscale(), ax.get_yscale()) == ("linear", scale)


def test_matrix_parameters_are_refused(sampled, ax):
    def as_matrices(posterior):
        beta = posterior["fixes__beta"].expand_dims({"row": 2, "column": 2}, axis=(-2, -1))
        return posterior.assign(fixes__beta=beta)

    with pytest.raises(ValueError, match="matrix"):
        msc.plot_parameters(variant(sampled[2], as_matrices), ax=ax)


def test_derived_intervals_are_those_of_the_summary(sampled, ax):
    idata = sampled[2]
    axes = msc.plot_derived(idata, ax=Figure())
    assert [a.get_xlabel() for a in axes] == ["tau", "nu", "diffusion", "dwell", "budget"]
    msc.plot_derived(idata, ax=ax, quantities="dwell")
    [[(lower, row), (upper, _)]] = ax.collections[2].get_segments()
    dwell = 1 / idata.posterior["rates"].sel(state="fast")
    assert [lower, upper] == pytest.approx(np.quantile(dwell, [0.025, 0.975]))
    assert ax.get_yticklabels()[int(row)].get_text() == "fast"
    with pytest.raises(ValueError, match="'speed'. Choose from"):
        msc.plot_derived(idata, quantities=["nu", "speed"])


def test_velocities_are_the_predicted_ones_in_their_fixes_colours(ax):
    tracks, idata = awkward()
    [dots] = msc.plot_velocity(idata, ax=ax, animal=ANIMALS[1]).collections
    own = (tracks.to_frame().animal == ANIMALS[1]) & tracks.to_frame().x.notna()
    colours = shade(msc.state_probabilities(idata)[own].iloc[:, 2:].to_numpy())
    assert by_first_column(dots.get_offsets().data, dots.get_facecolors()[:, :3]) == (
        pytest.approx(by_first_column(msc.predict(idata)[own][["vx", "vy"]], colours))
    )


def test_residual_panels(sampled):
    quantiles, plain, squared = msc.plot_residuals(sampled[2], ax=Figure(), draws=3)
    y = msc.residuals(sampled[2], draws=3).y.dropna().to_numpy()
    assert np.array_equal(quantiles.lines[-1].get_ydata(), np.sort(y))
    for ax, values in ((plain, y), (squared, y**2)):
        scores = (values - values.mean()) / values.std()
        assert ax.lines[-1].get_ydata()[1] == pytest.approx(np.mean(scores[2:] * scores[:-2]))


def test_autocorrelation_pairs_nothing_across_segments():
    values = pd.DataFrame({"x": [1.0, -1, 1, -1, -1, 1, -1, 1]})
    table = autocorrelation(values, pd.Series([0] * 4 + [1] * 4))
    assert table.to_dict("list") == {"x": [-1, 1], "pairs": [6, 4]}
