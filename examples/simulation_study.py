"""Michelot & Blackwell's simulation study: recover two states from 1,000 irregular fixes."""

import numpy as np
import pymc as pm

import pymc_msctcrw as msc

BETA, SIGMA, RATES = [1.0, 0.3], [1.0, 3.0], [0.03, 0.03]


def main():
    # A tenth of a grid of 10,000 times, kept at random.
    rng = np.random.default_rng(1)
    time = np.sort(rng.choice(10_000, 1000, replace=False)) / 10
    tracks = msc.simulate(time, BETA, SIGMA, RATES, random_seed=rng)

    with pm.Model(coords={"state": ["slow", "fast"]}):
        beta = pm.LogNormal("beta", np.log(BETA), 1, dims="state")
        sigma = pm.LogNormal("sigma", np.log(SIGMA), 1, dims="state")
        rates = pm.Gamma("rates", 2, 10, dims="state")
        path = msc.StatePath("path", rates, tracks=tracks)
        msc.CTCRW("fixes", path, beta, sigma, observed=tracks)
        idata = msc.sample(random_seed=rng)

    table = msc.summary(idata)
    guessed = msc.state_probabilities(idata)["p_fast"] > 0.5
    misclassified = np.mean(guessed != tracks.to_frame()["true_state"])
    print(table.round(3).to_string())
    print(f"True beta {BETA}, sigma {SIGMA}, rates {RATES}. Misclassified: {misclassified:.1%}")
    return table, misclassified


if __name__ == "__main__":
    main()
