"""What robust errors cost on clean tracks, and what they save on tracks with wild fixes.

    python benchmarks/errors.py cost [--against CHECKOUT]
    python benchmarks/errors.py wild

`cost` fits simulations of the paper's study with each choice of `errors`. It gives the CPU time of
the whole fit for each effective draw of the slowest of beta, sigma and rates. CHECKOUT is another
version of this project, whose Gaussian fit is timed too.

`wild` throws 2% of the fixes of a seal-like track by 30 to 3,000 km, and fits it with the defaults.
"""

import argparse
import inspect
import logging
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from checkouts import measure_in
from simulated import study_tracks, with_wild_fixes

import pymc_msctcrw as msc

ROOT = Path(__file__).parents[1]
QUIET = {"cores": 1, "progressbar": False}


def wild(seeds: int, draws: int | None) -> pd.DataFrame:
    table = pd.read_csv(ROOT / "tests" / "reference" / "seal_like.csv")
    clean = msc.Tracks.from_arrays(table.time, table[["x", "y"]])
    cases = {"clean": (clean, np.zeros(len(clean), bool))}
    cases |= {f"seed {seed}": with_wild_fixes(clean, seed) for seed in range(seeds)}
    rows = {}
    for name, (tracks, thrown) in cases.items():
        idata = msc.fit(tracks, draws=draws, random_seed=1, **QUIET)
        summary, found = msc.summary(idata), msc.fix_errors(idata).p_wild > 0.5
        rows[name] = {
            "misclassified": np.mean(
                (msc.state_probabilities(idata).p_1 > 0.5) != table.true_state
            ),
            **summary["mean"][["nu[0]", "nu[1]"]],
            "found": found[thrown].mean(),
            "accused": found[~thrown].mean(),
            "r_hat": summary.r_hat.max(),
        }
    return pd.DataFrame(rows).T


def seconds_per_draw(errors: str, seed: int) -> float:
    tracks, options = study_tracks(seed), QUIET | {"random_seed": seed, "chains": 2}
    if "errors" in inspect.signature(msc.fit).parameters:  # an old checkout is Gaussian anyway
        options["errors"] = errors
    msc.fit(tracks, draws=4, tune=4, pilots=1, **options)  # compiles
    began = time.process_time()
    idata = msc.fit(tracks, draws=3000, **options)
    seconds = time.process_time() - began
    return seconds / msc.summary(idata).filter(regex="^(beta|sigma|rates)", axis=0).ess_bulk.min()


def cost(seeds: int, against: Path | None) -> pd.DataFrame:
    rows = {}
    for seed in range(seeds):
        gaussian = seconds_per_draw("stated", seed)
        row = rows[f"simulation {seed}"] = {
            "robust / stated": seconds_per_draw("robust", seed) / gaussian
        }
        if against is not None:
            row["stated / checkout"] = gaussian / measure_in(
                against, __file__, "one", "--seeds", seed
            )
    table = pd.DataFrame(rows).T
    table.loc["median"] = table.median()
    return table


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("measure", choices=["cost", "wild", "one"])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--draws", type=int, help="for wild (default: until converged)")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    arguments = parser.parse_args()
    logging.getLogger("pymc").setLevel(logging.ERROR)
    warnings.simplefilter("ignore")
    if arguments.measure == "one":  # in the other checkout, for one seed
        print(seconds_per_draw("stated", arguments.seeds))
    elif arguments.measure == "cost":
        print(cost(arguments.seeds, arguments.against).round(2))
    else:
        print(wild(arguments.seeds, arguments.draws).round(3))


if __name__ == "__main__":
    main()
