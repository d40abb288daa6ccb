"""The console on a store that turns out to be damaged as it starts."""

from groundlink.config import load_config
from groundlink.runtime.host import Host
from groundlink.runtime.store import DamagedStore, damaged_copies
from operator_console.service import OperatorConsole
from tests.support.programs import free_port


def test_the_console_starts_again_on_its_own_port(tmp_path, monkeypatch):
    def start(_):
        monkeypatch.undo()
        raise DamagedStore("some of its text is garbled")

    port = free_port()
    (path := tmp_path / "groundlink.toml").write_text(f"monitoring.port = 0\nconsole.port = {port}")
    config = load_config(path)
    monkeypatch.setattr(OperatorConsole, "start", start)
    with Host(config, [OperatorConsole]) as host:
        assert host.runtimes[0].service.url().endswith(f":{port}/")
    assert damaged_copies(config.data_dir / "operator-console.sqlite")
