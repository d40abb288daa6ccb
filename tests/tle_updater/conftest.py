import pytest

from tests.support.feed_server import FeedServer
from tests.tle_updater.machine import Machine


@pytest.fixture
def machine(tmp_path):
    with FeedServer() as server:
        yield Machine(tmp_path, server)
