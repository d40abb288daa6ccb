"""Coming from Gpredict, and checking a station."""

import json

import pytest

from antenna_controller.doctor import _devices
from groundlink.clock import wall_time
from groundlink.config import load_config
from tests.support.harness import write_config
from tests.support.programs import Hamlib, free_port
from tests.support.samples import COMPASS_LINES, COMPASS_TEXT, TARTU_TOML
from tests.support.serial_devices import Gs232Device, IcomDevice

FILES = {
    "gpredict.cfg": "[GLOBAL]\nDEFAULT_QTH=Tõra.qth",
    "Other.qth": "[QTH]\nLAT=1\nLON=2",
    "Tõra.qth": "\ufeff[QTH]\r\nLAT=58,3\r\nLON=26.73\r\nALT=59\r\nQTH_TYPE=1",
    "hwconf/a.rot": "[Rotator]\nHost=mast\nPort=x",
    "hwconf/a2.rot": "[Rotator]\nHost=mast  # checked\nPort=4533",
    "hwconf/b.rot": "[Rotator]\nHost=mast\nPort=4533\nAzType=1\nMinAz=-180\nMaxAz=180\n"
    "MaxEl=180\nCycle=10",
    "hwconf/icom.rig": "[Radio]\nHost=h\nPort=4532\nType=3\nLO=116000000\nVFO_UP=4\nVFO_DOWN=3",
    "hwconf/sdr.rig": "[Radio]\nHost=h\nPort=7356\nType=0\nSIGNAL_AOS=1",
    "modules/m.mod": "[GLOBAL]\nSATELLITES=32787;5;",
    "satdata/32787.sat": "[Satellite]\nNAME=C\nNICKNAME=CO-1\nTLE1={}\nTLE2={}".format(
        *COMPASS_LINES
    ),
    "satdata/5.sat": "[Satellite]\nTLE1=1 broken\nTLE2=2",
    "trsp/32787.trsp": "[Beacon [old]]\nDOWN_LOW=437275000\nMODE=CW",
}


def test_a_gpredict_folder_becomes_a_configuration_that_works(cli, tmp_path):
    for name, text in FILES.items():
        (tmp_path / "g" / name).parent.mkdir(exist_ok=True, parents=True)
        (tmp_path / "g" / name).write_bytes(text.encode())
    config = "--config", tmp_path / "new/groundlink.toml"
    result = cli("import", "gpredict", tmp_path / "g", *config, "--radio", "icom", "--radio", "sdr")
    for left_out in ("Other.qth", "gpsd", "a.rot: Port is 'x'", "a2.rot: Host is", "5.sat: line 1"):
        assert left_out in result.out
    (station,) = load_config(config[1]).stations
    assert (station.name, station.latitude_deg, station.engaged) == ("Tõra", 58.3, False)
    rotator, (icom, sdr) = station.rotator, station.radios
    assert (rotator.azimuth_range_deg, rotator.elevation_range_deg) == ((-180, 180), (0, 180))
    assert (rotator.cycle_s, rotator.tolerance_deg, rotator.links[0].host) == (0.1, 5, "mast")
    assert (icom.role, icom.downlink_lo_hz, sdr.links[0].driver, sdr.record) == (
        "full-duplex",
        116e6,
        "gqrx",
        True,
    )
    assert json.loads(cli("feeds", "fetch", "--offline", *config).out)[0]["OBJECT_NAME"] == "CO-1"
    assert "437.2750 CW" in cli("feeds", "transponders", "--satellite", 32787, *config).out
    assert "already exists" in cli("import", "gpredict", tmp_path / "g", *config).err
    assert "no .qth" in cli("import", "gpredict", tmp_path / "new", *config).err


@pytest.mark.parametrize(
    ("user", "words", "latitude_deg", "satellites"),
    [
        ("user-a", ("--radio", "910TRX"), 16.1, 42),
        ("user-b", (), -0.14999, 8),
        ("user-c", ("--site=1,2",), 1, 79),
    ],
)
def test_real_gpredict_folders(cli, tmp_path, data, user, words, latitude_deg, satellites):
    config = "--config", tmp_path / "groundlink.toml"
    result = cli("import", "gpredict", data / "gpredict" / user, *config, *words)
    found = load_config(config[1])
    assert (found.stations[0].latitude_deg, len(found.satellites)) == (latitude_deg, satellites)
    if user == "user-a":
        assert (
            "910TRX.rig: its choice of VFOs" in result.out
            and "ESP-link.rot: an alternative" in result.out
        )
        assert cli("feeds", "fetch", "--offline", *config).err.count("Warning") == 0
        assert (
            "100 kHz inverting" in cli("feeds", "transponders", "--satellite", 24278, *config).out
        )


def test_the_doctor_reads_each_device_and_changes_nothing(cli, tmp_path, shared_broker):
    (tmp_path / "sets").write_text(COMPASS_TEXT)
    with Gs232Device(at=(123, 45)) as rotator, IcomDevice() as radio:
        text = f"""topic_prefix = "doctor"
            [broker]
            urls = ["{shared_broker.url}"]
            [clock]
            start = 2013-04-21T00:00:00Z
            anchor = {wall_time().isoformat()}
            [[feeds]]
            type = "file"
            path = "sets"
            {TARTU_TOML}
            rotator.links = [{{ driver = "gs232", port = "{rotator.port}", timeout_s = 20 }}]
            [[stations.radios]]
            links = [{{ driver = "civ", port = "{radio.port}", model = "IC-9700", timeout_s = 9 }}]
        """
        result = cli("doctor", "--config", write_config(tmp_path, text))
    assert result.code == 0, result.out
    for line in (
        "ok    broker",
        "warn  clock: it is simulated",
        "0.9 days old",
        "reads 123°, 45°",
        "145.030000 MHz",
    ):
        assert line in result.out
    assert (rotator.commands, [command[4:] for command in radio.commands]) == ([b"C2"], [b"\x03"])


def test_the_doctor_says_how_to_mend_each_fault(cli, tmp_path):
    (tmp_path / "sets").write_text(COMPASS_TEXT)
    with Hamlib("rigctld", tmp_path) as rigctld:
        text = f"""feeds = [{{ type = "file", path = "sets" }}]
            broker.urls = ["stomp://127.0.0.1:{free_port()}"]
            {TARTU_TOML}
            rotator.links = [
                {{ driver = "rotctld", port = {free_port()} }},
                {{ driver = "gs232", port = "/nowhere" }},
            ]
            [[stations.radios]]
            role = "half-duplex"
            links = [{{ driver = "rigctld", port = {rigctld.port} }}]
        """
        result = cli("doctor", "--config", write_config(tmp_path, text))
    assert (result.code, result.out.count("FAIL")) == (1, 5)
    for remedy in ("make broker", "groundlink feeds fetch", "rotctld -m", "dialout", "-P RIG"):
        assert remedy in result.out


@pytest.mark.parametrize(
    ("model", "ranges", "level", "words"),
    [
        (1, "azimuth_range_deg = [-180, 450]", "ok", "reads 0°, 0°"),
        (1, "elevation_range_deg = [0, 180]", "warn", "-C min_el=0,max_el=180"),
        (601, "azimuth_range_deg = [0, 540]", "warn", "azimuth outside -180 to 450"),
        (601, "azimuth_range_deg = [-180, 450]", "warn", "a full turn"),
        (609, "elevation_range_deg = [15, 15]", "ok", "reads 0°, 0°"),
    ],
)
def test_the_doctor_compares_the_ranges_with_hamlibs(tmp_path, model, ranges, level, words):
    with (
        Gs232Device("A") as rotator,
        Hamlib("rotctld", tmp_path, "-r", rotator.port, model=model) as rotctld,
    ):
        text = f"""{TARTU_TOML}
            rotator.{ranges}
            rotator.links = [{{ driver = "rotctld", port = {rotctld.port}, timeout_s = 20 }}]
        """
        (finding,) = _devices(load_config(write_config(tmp_path, text)), [])
    assert finding.level == level and words in finding.text + finding.remedy
    assert set(rotator.commands) <= {b"C2"}


@pytest.mark.parametrize(
    ("keys", "range_deg", "scale"),
    [
        ("AzType=0\nMinAz=0\nMaxAz=360\nAzStopPos=180", (-180, 180), "compass"),
        ("AzType=1\nMinAz=-180\nMaxAz=180\nAzStopPos=0", (0, 360), "signed"),
        ("AzType=0\nMinAz=0\nMaxAz=450\nAzStopPos=0", (0, 450), "plain"),
    ],
)
def test_gpredicts_end_stop_becomes_the_travel(cli, tmp_path, keys, range_deg, scale):
    (tmp_path / "hwconf").mkdir()
    (tmp_path / "a.qth").write_text("[QTH]\nLAT=1\nLON=2")
    (tmp_path / "hwconf/a.rot").write_text(f"[Rotator]\nHost=mast\nPort=4533\n{keys}")
    cli("import", "gpredict", tmp_path, "--config", path := tmp_path / "new/groundlink.toml")
    rotator = load_config(path).stations[0].rotator
    assert (rotator.azimuth_range_deg, rotator.links[0].azimuth_scale) == (range_deg, scale)
