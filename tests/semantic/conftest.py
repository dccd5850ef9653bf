import pytest
from semantic.models import fetched_model


@pytest.fixture(scope="session")
def model():
    """The test model's folder. If it cannot be had, the tests fail."""
    return fetched_model()
