import os
import shutil

import pytest
from indexes import Place
from semantic.knn_node import knn_opensearch
from semantic.models import fetched_model


@pytest.fixture(scope="session")
def model():
    """The test model's folder. If it cannot be had, the tests fail."""
    return fetched_model()


@pytest.fixture
def movable(model, tmp_path):
    """A copy of the model, which a test may move or change."""
    return shutil.copytree(model, tmp_path / "model")


@pytest.fixture(scope="session")
def knn_url():
    with knn_opensearch() as url:
        yield url


@pytest.fixture(params=["embedded", "node_url", "elasticsearch_url", "knn_url"])
def anywhere(request, tmp_path):
    """A place on each engine. Its `finds` says whether that can find the nearest vectors."""
    url = None if request.param == "embedded" else request.getfixturevalue(request.param)
    with Place(tmp_path / "data", url) as place:
        place.finds = request.param != "node_url" or os.environ.get("MATHBRIDGE_TEST_ENGINE") == "elasticsearch"
        yield place
