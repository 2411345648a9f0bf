"""The file and the figures of docs/tutorial.md: two simulated seals that forage and travel.

python examples/tutorial.py FOLDER             writes seals.csv
python examples/tutorial.py FOLDER --figures   also fits it, and draws the figures

The picture of the map needs Playwright and Chromium.
"""

import argparse
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import pymc_msctcrw as msc

TRUTH = {"beta": [1.5, 0.1], "sigma": [1.5, 1.2], "rates": [1 / 30, 1 / 15]}
TAGGED_AT = {"Ailsa": (1.2, 57.4), "Brora": (1.9, 56.9)}
FIXES = 400
FIGURES = ("track", "states", "derived", "parameters", "velocity", "residuals")


def simulated_download():
    """As from Movebank: a GPS fix about every hour, each with its own HDOP."""
    rng = np.random.default_rng(2019)
    deployments = []
    for name, (lon, lat) in TAGGED_AT.items():
        hours = pd.to_timedelta(np.cumsum(0.2 + rng.exponential(0.8, FIXES)), unit="h")
        columns = {
            "timestamp": pd.Timestamp("2024-05-01 06:00") + hours.round("s"),
            "location-long": lon,
            "location-lat": lat,
            "gps:hdop": (1 + rng.gamma(2, 1, FIXES)).round(1),
            "individual-local-identifier": name,
        }
        deployments.append(pd.DataFrame(columns))
    table = pd.concat(deployments, ignore_index=True)
    moved = msc.simulate(msc.read_tracks(table), **TRUTH, random_seed=rng).to_frame()
    table[["location-long", "location-lat"]] = moved.set_index("row")[["lon", "lat"]].round(6)
    return table


def shrink(png):
    Image.open(png).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(png)


def draw(plot, png, *arguments):
    plot(*arguments, ax=(figure := Figure()))
    figure.savefig(png, dpi=90)
    shrink(png)


def photograph_map(idata, png):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 900, "height": 800})
        page.set_content(msc.plot_map(idata).html)
        slider = page.locator(".map.ready").get_by_label("Time")
        slider.fill("0.4")
        slider.blur()
        page.wait_for_timeout(1000)
        page.screenshot(path=png, clip={"x": 0, "y": 0, "width": 900, "height": 745})
    shrink(png)


def draw_figures(file, folder):
    tracks = msc.read_tracks(file).with_sun()
    idata = msc.fit(tracks, n_states=2, random_seed=1)
    print(msc.summary(idata).round(3).to_string())
    for name in FIGURES:
        draw(getattr(msc, f"plot_{name}"), folder / f"{name}.png", idata)
    photograph_map(idata, folder / "map.png")

    # For docs/covariates.md: the same seals, if they foraged by night.
    night = np.cos(2 * np.pi * tracks.to_frame()[["solar_hour"]] / 24)
    daily = {"rates": [0.15, 0.15], "rate_factor": msc.log_linear(night, [[-1, 1]])}
    tracks = msc.simulate(tracks, **TRUTH | daily, random_seed=1)
    names, formula = ["foraging", "travelling"], "~ cyclic(solar_hour, 24)"
    idata = msc.fit(tracks, switching=formula, state_names=names, random_seed=1)
    draw(msc.plot_effects, folder / "effects.png", idata, "solar_hour")


def main(folder, figures=False):
    folder.mkdir(parents=True, exist_ok=True)
    simulated_download().to_csv(folder / "seals.csv", index=False)
    if figures:
        draw_figures(folder / "seals.csv", folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--figures", action="store_true")
    main(**vars(parser.parse_args()))
