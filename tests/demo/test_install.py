"""Each way of installing, from the tracked files alone and outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from demo.client import wait_for
from tests.demo.process import ROOT, Demo

pytestmark = pytest.mark.demo

UV = Path(sys.executable).with_name("uv")
UNSET = ("PYTHONDONTWRITEBYTECODE", "PYTHONPATH", "VIRTUAL_ENV")
CLEAN = {key: value for key, value in os.environ.items() if key not in UNSET}
CONFIGURATION = "frontend:\nconfig:\ninput_boolean:\n  heater:\n"


def run(*command, cwd, **env):
    done = subprocess.run(command, cwd=cwd, env=CLEAN | env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def environment(folder, *packages):
    run(UV, "venv", "--python", sys.executable, "venv", cwd=folder)
    run(UV, "pip", "install", "--python", "venv", *packages, cwd=folder)
    return folder / "venv/bin"


@pytest.fixture
def checkout(tmp_path):
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in filter(lambda name: (ROOT / name).is_file(), listed.split("\0")):
        (copy := tmp_path / "checkout" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, copy)
    return tmp_path / "checkout"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_command_plans_outside_the_checkout(checkout, tmp_path, source):
    if source == "wheel":
        run(UV, "build", "--python", sys.executable, "--out-dir", tmp_path, cwd=checkout)
        (package,) = tmp_path.glob("*.whl")
    else:
        who = ["-c", "user.name=Test", "-c", "user.email=test@example.org"]
        for step in (["init"], ["add", "."], [*who, "commit", "-m", "Test"]):
            run("git", *step, cwd=checkout)
        package = f"git+{checkout.as_uri()}"
    commands = environment(tmp_path, package)
    shutil.copy(checkout / "examples/home.json", tmp_path)
    shutil.rmtree(checkout)
    plan = json.loads(run(commands / "plateau", "plan", "home.json", cwd=tmp_path))
    assert plan["status"] in ("optimal", "unproven")
    assert all(map(any, plan["homes"][0]["loads"].values()))


def test_the_folder_alone_installs_its_requirements_and_plans(checkout, tmp_path, socket_enabled):
    commands = environment(tmp_path, "--group", f"{checkout}/pyproject.toml:demo")
    assert not list(tmp_path.glob("venv/lib/*/site-packages/pulp"))
    demo = Demo(config := tmp_path / "config", ())
    # The demo's folder makes it listen on loopback only; the rest of that is replaced.
    prepare = f"from demo.folder import *; prepare(Path({str(config)!r}), {demo.port}, empty=True)"
    run(commands / "python", "-c", prepare, cwd=checkout)
    shutil.rmtree(config / "custom_components")
    marketplace = [commands / "python", "-I", checkout / "tests/demo/marketplace.py", checkout]
    manifest = json.loads((checkout / "custom_components/plateau/manifest.json").read_text())
    (unreleased := tmp_path / "unreleased").mkdir()
    # It prints the version, and whether a restart is needed.
    assert run(*marketplace, unreleased, cwd=tmp_path).split() == ["aaaaaaa", "False"]
    tag = f"v{manifest['version']}"
    assert run(*marketplace, config, tag, cwd=tmp_path).split() == [tag, "False"]
    shutil.rmtree(checkout)
    (config / "configuration.yaml").write_text(CONFIGURATION)

    path = {"PATH": f"{commands}{os.pathsep}{CLEAN['PATH']}", "VIRTUAL_ENV": str(commands.parent)}
    demo.launch(commands / "hass", "--config", config, cwd=tmp_path, env=CLEAN | path)
    try:
        (client := demo.client).log_in()
        entry_id = client.add_home({"name": "Home"}, {"next_step_id": "flat"}, {"price": 0.3})
        device = {"switch": "input_boolean.heater", "preset": "water_heater"}
        client.add_to_home(entry_id, "appliance", device, {})
        planned = ("scheduled", "running")
        wait_for(lambda: client.state("sensor.water_heater_state") in planned, 120, "a plan")
        assert client.state("sensor.home_plan_status") == "optimal"
        assert client.request("config")["version"].startswith("2026.12")
    finally:
        demo.kill()
    assert list(tmp_path.glob("venv/lib/*/site-packages/pulp"))
    assert not demo.faults
