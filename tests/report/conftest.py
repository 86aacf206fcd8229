import pytest

from tests.support import figures


@pytest.fixture(scope="session")
def panel():
    return figures.mixed_panel()
