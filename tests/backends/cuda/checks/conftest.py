import pytest


@pytest.fixture(autouse=True)
def short_stretches(monkeypatch):
    """The stand-in is thousands of times slower than a GPU."""
    monkeypatch.setattr("gpu_dgso.search.tuning.IG_CELLS_PER_ITERATION", 40_000)
    monkeypatch.setattr("gpu_dgso.search.tuning.FIRST_WORK", 500)


@pytest.fixture
def small_pieces(monkeypatch):
    """Even a small population then comes in several tiles and batches."""
    monkeypatch.setattr("gpu_dgso.backends.cuda.distances.LEAST_POSITIONS", 1)
    monkeypatch.setattr("gpu_dgso.backends.cuda.backend._OFFSPRING_JOBS", 7000)
