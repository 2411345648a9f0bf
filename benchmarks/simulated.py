"""Simulated tracks like the paper's two."""

import numpy as np

import pymc_msctcrw as msc

# The paper's estimates for its seal, which switches about once in three fixes.
SEAL = {"beta": np.array([1.73, 0.06]), "sigma": np.array([3.9, 0.8]), "rates": [0.13, 0.13]}


def study_tracks(seed: int) -> msc.Tracks:
    """The paper's simulation study: 1,000 exact fixes at irregular times."""
    rng = np.random.default_rng(seed)
    times = np.sort(rng.choice(10_000, 1000, replace=False)) / 10
    return msc.simulate(times, [1, 0.3], [1, 3], [0.03, 0.03], random_seed=rng)


def seal_like_tracks(rows: int, seed: int) -> msc.Tracks:
    hours = np.cumsum(np.random.default_rng(seed).exponential(2, rows))
    return msc.simulate(hours, **SEAL, random_seed=seed)


def with_wild_fixes(tracks: msc.Tracks, seed: int) -> tuple[msc.Tracks, np.ndarray]:
    """Also returns which rows were thrown."""
    rng, frame = np.random.default_rng(seed), tracks.to_frame()
    thrown = rng.permutation(len(frame)) < 0.02 * len(frame)
    angle, distance = rng.uniform(0, 2 * np.pi, len(frame)), 30 * 100 ** rng.random(len(frame))
    shift = (thrown * distance)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return msc.Tracks.from_arrays(frame.time, frame[["x", "y"]] + shift), thrown
