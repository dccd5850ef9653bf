import pytest
from indexes import Place

from mathbridge import batches
from mathbridge.backends import cluster


@pytest.fixture
def embedded(tmp_path):
    with Place(tmp_path / "data") as place:
        yield place


@pytest.fixture
def opensearch(tmp_path, node_url):
    with Place(tmp_path / "data", node_url) as place:
        yield place


@pytest.fixture(params=["embedded", "opensearch"])
def place(request):
    return request.getfixturevalue(request.param)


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
