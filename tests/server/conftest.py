"""One server for the tests that do it no harm."""

import pytest

from tests.server.client import Client, Document


@pytest.fixture(scope="session")
def client():
    with Client() as running:
        yield running


@pytest.fixture
def edit(client, tmp_path):
    """Opens a text as a.c, which is not on the disk."""
    client.inbox.clear()
    return lambda text: Document(client, tmp_path / "a.c", text)
