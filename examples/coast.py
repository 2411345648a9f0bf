"""A simulated seal that swims round a headland, fitted with and without the land.

python examples/coast.py [FIGURE]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import shapely
from matplotlib.figure import Figure

import pymc_msctcrw as msc

LAND = shapely.union_all(
    [shapely.box(-40, -30, 40, -2), shapely.LineString([(0, -2), (0, 7)]).buffer(2.5)]
)


def simulated() -> tuple[msc.Tracks, np.ndarray]:
    """The fixes, and the true track. The tag is silent while the seal rounds the headland."""
    rng, hours = np.random.default_rng(0), np.linspace(0, 30, 301)
    route = shapely.LineString(
        [(-22, 1), (-12, -1), (-4, 0), (-3.4, 8), (0, 10.5), (3.4, 8), (4, 0), (12, -1), (22, 1)]
    )
    truth = shapely.get_coordinates(route.interpolate(hours / 30, normalized=True))
    heard = np.flatnonzero((rng.random(len(hours)) < 0.2) & (np.abs(hours - 15) > 2.5))
    return msc.Tracks.from_arrays(hours[heard], rng.normal(truth[heard], 1.0)), truth


def compare(**options) -> Figure:
    tracks, truth = simulated()
    water = ~msc.Raster.from_polygons(LAND, cell=0.25)
    fits = {
        "Without the land": msc.fit(tracks, 1, **options),
        "With the land": msc.fit(tracks, 1, allowed=water, **options),
    }
    figure, axes = plt.subplots(1, 2, figsize=(10, 2.9), sharey=True, layout="constrained")
    for ax, (title, idata) in zip(axes, fits.items(), strict=True):
        ax.fill(*LAND.exterior.xy, color="#d9d2b8")
        for draw, track in msc.impute(idata, 20, every=0.1, random_seed=0).groupby("draw"):
            label = None if draw else "Imputed tracks"
            ax.plot(track.x, track.y, color="#0072b2", alpha=0.3, linewidth=0.7, label=label)
        ax.plot(*truth.T, "--", color="#d55e00", linewidth=1.2, label="True track")
        ax.plot("x", "y", "k.", data=tracks.to_frame(), markersize=3, label="Fixes")
        ax.set(title=title, xlabel="x (km)", xlim=(-24, 24), ylim=(-6, 17), aspect="equal")
    axes[0].set_ylabel("y (km)")
    axes[0].legend(loc="upper left", frameon=False, fontsize="small")
    return figure


if __name__ == "__main__":
    compare(random_seed=0).savefig(sys.argv[1] if len(sys.argv) > 1 else "coast.png", dpi=110)
