import pymc as pm
import pytest
from support import QUIET, basic_model, small_tracks


@pytest.fixture(scope="session")
def sampled():
    """Tracks, a model of them and a bare pm.sample trace. Tests must not change them."""
    tracks = small_tracks()
    model = basic_model(tracks)
    return tracks, model, pm.sample(300, tune=300, chains=2, model=model, **QUIET)
