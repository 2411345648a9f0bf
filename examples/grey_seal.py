"""Michelot & Blackwell's grey seal: foraging and transit.

    python examples/grey_seal.py SEAL_CSV

The track is tag gp13-902-08 of McConnell (2019), Sea Mammal Research Unit, in the Movebank Data
Repository: doi:10.5441/001/1.m7j2263r.
"""

import sys

import pymc as pm

import pymc_msctcrw as msc


def main(file, draws=1000):
    tracks = msc.read_tracks(file, crs="EPSG:32630")

    with pm.Model(coords={"state": ["foraging", "transit"]}):
        # The bounds exclude a resting/moving mode, which fits these fixes far better but
        # answers another question.
        beta = pm.Uniform("beta", [1, 0.02], [3, 0.12], dims="state")
        sigma = pm.Uniform("sigma", [3, 0.5], [6, 1.1], dims="state")
        rates = pm.Gamma("rates", 2, 10, dims="state")
        path = msc.StatePath("path", rates, tracks=tracks)
        msc.CTCRW("fixes", path, beta, sigma, observed=tracks)
        idata = msc.sample(draws, random_seed=1)

    table = msc.summary(idata)
    print(table.round(3).to_string())
    print("Published: tau (0.55, 17.21) h, nu (2.63, 2.90) km/h, dwell (7.5, 7.8) h")
    return table


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
