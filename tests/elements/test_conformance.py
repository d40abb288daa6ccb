import json
import subprocess
import sys

from tests.support.programs import ROOT


def test_every_offline_case_of_gpconf_passes(tmp_path):
    command = [sys.executable, "-m", "gpconf", "run", "--data", tmp_path, "--no-fetch-hint"]
    command += ["--adapter", "tests.elements.gpconf_adapter:Adapter", "--json", tmp_path / "report"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    statuses = [case["status"] for case in json.loads((tmp_path / "report").read_text())["results"]]
    graded = [status for status in statuses if not status.startswith("not-")]
    assert (run.returncode, graded) == (0, ["pass"] * 5), run.stdout
