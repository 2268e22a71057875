import tempfile
from pathlib import Path

import pytest
from clusters.one_node import OneNode


def _started(**settings):
    with tempfile.TemporaryDirectory() as home, OneNode(Path(home), **settings) as node:
        yield node


@pytest.fixture(scope="session")
def _plain_node():
    yield from _started()


@pytest.fixture
def node(_plain_node):
    """Without accounting, and with an empty queue."""
    yield _plain_node
    _plain_node.clear()


@pytest.fixture
def accounted_node():
    yield from _started(accounting=True)
