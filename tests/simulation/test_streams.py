"""The random numbers of different units, pages, histories and seeds are independent."""

import numpy as np
from pytest import approx

from allocate.simulation.sampling.streams import uniform_page


def test_no_two_streams_are_correlated():
    keys = [("A", "", copy, *use) for copy in (1, 2) for use in (["life"], ["work", "repair"])]
    pages = [(seed, key, page) for seed in (0, 1) for key in keys for page in (0, 1)]
    draws = np.hstack([uniform_page(*page, range(2001)) for page in pages])
    with_next_history = np.hstack([draws[:-1], draws[1:]])
    correlations = np.corrcoef(with_next_history.T)
    scores = correlations[np.triu_indices_from(correlations, 1)] * np.sqrt(2000)
    assert scores.std() == approx(1, abs=0.02)
    assert np.abs(scores).max() < 5
