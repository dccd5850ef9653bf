import pytest
from indexes import Place


@pytest.fixture(params=["embedded", "opensearch"])
def place(request, tmp_path):
    with Place(tmp_path, request.getfixturevalue("node_url") if request.param == "opensearch" else None) as place:
        yield place
