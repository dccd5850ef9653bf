import pytest

from mathbridge.backends.opensearch import cluster
from mathbridge.ingest import batches


@pytest.fixture
def index(place):
    return place.open()


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(batches, "BATCH_RECORDS", 10)


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr(cluster, "_FIRST_PAUSE", 0.002)
    monkeypatch.setattr(cluster, "_LONGEST_PAUSE", 0.02)
