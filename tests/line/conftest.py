import pytest

from gammaprog.line import Records


@pytest.fixture
def records():
    with Records("records.sqlite") as store:
        yield store
