from pathlib import Path

import pytest

import allocate
from allocate.measures import simulated
from allocate.simulation import replicates

EXAMPLES = Path(allocate.__file__).parent / "examples"


@pytest.fixture
def short_runs(monkeypatch):
    """For tests of wording, which need simulated figures but no precision."""
    # What is too long to simulate at all stays as it is.
    monkeypatch.setattr(simulated, "MOST_EVENTS", replicates.MOST_EVENTS)
    for name in ("PILOT_EVENTS", "USUAL_EVENTS", "MOST_EVENTS"):
        monkeypatch.setattr(replicates, name, 6000)


@pytest.fixture(scope="session")
def radar():
    return allocate.load(EXAMPLES / "radar.yaml")


@pytest.fixture(scope="session")
def radar_memo(radar):
    return allocate.report(radar)
