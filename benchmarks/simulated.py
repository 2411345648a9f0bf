"""Simulated tracks like the paper's two."""

from typing import Any, NamedTuple

import numpy as np

import pymc_msctcrw as msc

# The paper's estimates for its seal, which switches about once in three fixes.
SEAL = {"beta": np.array([1.73, 0.06]), "sigma": np.array([3.9, 0.8]), "rates": [0.13, 0.13]}
STUDY = {"beta": [1, 0.3], "sigma": [1, 3], "rates": [0.03, 0.03]}


class FineTrack(NamedTuple):
    """The paper's study at every 0.01 hours, and the fixes that a tag would have made of it."""

    xy: np.ndarray
    state: np.ndarray
    kept: np.ndarray  # the places of the fixes
    tracks: msc.Tracks

    @classmethod
    def simulated(cls, seed: Any, hours: int, more: int = 0, gap: float = 0.5) -> "FineTrack":
        """The track goes on for `more` hours after its last fix. The errors' SD is 0.1."""
        rng, time = np.random.default_rng(seed), np.arange(100 * (hours + more) + 1) / 100
        frame = msc.simulate(time, **STUDY, random_seed=rng).to_frame()
        kept = np.unique([0, 100 * hours, *rng.integers(100 * hours, size=int(hours / gap))])
        xy = frame[["x", "y"]].to_numpy()
        tracks = msc.Tracks.from_arrays(time[kept], rng.normal(xy[kept], 0.1))
        return cls(xy, frame.true_state.to_numpy(), kept, tracks)

    @property
    def distances(self) -> np.ndarray:
        return np.bincount(self.state[:-1], np.hypot(*np.diff(self.xy, axis=0).T), 2)

    @property
    def shares(self) -> np.ndarray:
        return np.bincount(self.state, minlength=2) / len(self.state)


def study_tracks(seed: int) -> msc.Tracks:
    """The paper's simulation study: 1,000 exact fixes at irregular times."""
    rng = np.random.default_rng(seed)
    times = np.sort(rng.choice(10_000, 1000, replace=False)) / 10
    return msc.simulate(times, **STUDY, random_seed=rng)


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
