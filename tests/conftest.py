import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from groundlink.cli.main import main
from tests.support.harness import Bench
from tests.support.programs import PASSWORD, Broker

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Tests that follow a pass in real time mostly wait, so they start first and side by side."""
    waiting = [item for item in items if item.get_closest_marker("real_time")]
    others = [item for item in items if item not in waiting]
    share = len(items) // 4
    for place, item in enumerate(waiting):
        others.insert(place % 4 * share + place // 4, item)
    items[:] = others


@pytest.fixture(autouse=True)
def own_environment(monkeypatch):
    """A developer's own broker, feeds and proxies never reach a test."""
    for name in list(os.environ):
        is_setting = name.startswith("GROUNDLINK_") and name != "GROUNDLINK_TEST_DATA"
        if is_setting or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("GROUNDLINK_BROKER_PASSWORD", PASSWORD)


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("GROUNDLINK_TEST_DATA")
    if not folder:
        pytest.skip("GROUNDLINK_TEST_DATA does not name a folder of real data")
    return Path(folder)


@pytest.fixture(scope="session")
def shared_broker(tmp_path_factory):
    """For tests that leave it running. Each uses a topic prefix of its own."""
    with Broker(tmp_path_factory.mktemp("activemq")) as broker:
        yield broker


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    yield bench
    bench.close()


@pytest.fixture
def cli(capsysbinary):
    """Runs `groundlink` in this process, which spares a start-up for each call."""

    def run(*words):
        with pytest.raises(SystemExit) as stopped:
            main([str(word) for word in words])
        out, err = (text.decode() for text in capsysbinary.readouterr())
        return SimpleNamespace(
            code=stopped.value.code, out=out, err=err, json=lambda: json.loads(out)
        )

    return run
