import json
import os
import subprocess
import sys
import termios
from pathlib import Path

import pytest

from custom_components.plateau.planner.cli import main
from tests.planner.scenarios import car, cycle, heater, one_home

GOOD = one_home([0.3, 0.1], cycle("Spülmaschine", 1))


def with_loads(*loads):
    return one_home([0.3, 0.1], *loads)


@pytest.fixture
def run(tmp_path, capsys):
    def run(content, command="plan"):
        path = tmp_path / "scenario.json"
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return main([command, str(path)]), *capsys.readouterr()

    return run


@pytest.mark.slow
def test_the_installed_command_needs_no_home_assistant(tmp_path):
    (tmp_path / "s.json").write_text(json.dumps(GOOD))
    command = [sys.executable, "-X", "importtime", Path(sys.executable).with_name("plateau")]
    done = subprocess.run(
        [*command, "plan", "s.json"], cwd=tmp_path, capture_output=True, check=True
    )
    assert json.loads(done.stdout)["homes"][0]["loads"] == {"Spülmaschine": [0, 1]}
    assert b"homeassistant" not in done.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows_editors_are_read(run, encoding):
    code, out, _ = run(json.dumps(GOOD, ensure_ascii=False).encode(encoding))
    assert (code, json.loads(out)["cost"]) == (0, 0.1)


@pytest.mark.parametrize(("command", "key"), [("trade-offs", "points"), ("habits", "peak")])
def test_the_other_commands(run, command, key):
    assert json.loads(run(GOOD, command)[1])[key]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "line 1, column 1"),
        (b"[]", "scenario: must be an object"),
        (b"[" * 100_000, ": "),
        (b'{"name": "\xfc"}', "save the file as UTF-8"),
        (b'{"slots": 1, "slots": 2}', '"slots": is given twice'),
        (GOOD | {"slots": 10**9}, "slots: must be at most 600"),
        (GOOD | {"slots": 3}, "tariff.import: has 2 entries, but there are 3 slots"),
        (GOOD | {"tariff": {"import": [0.1, float("nan")]}}, "tariff.import[1]: must be a number"),
        (
            GOOD | {"weights": {"peek": 1}},
            "weights.peek: is not a known key here; did you mean peak",
        ),
        (GOOD | {"homes": []}, "homes: needs at least one"),
        (GOOD | {"homes": GOOD["homes"] * 1001}, "the limit is 1000"),
        (with_loads({"name": "x", "kind": "oven"}), "homes[0].loads[0].kind: must be one of"),
        (with_loads(heater("x", "2", 1)), 'power_kw: must be a number, not "2"'),
        (with_loads(heater("x", 2, 1.5)), "run_slots: must be a whole number"),
        (with_loads(car("x", 1, 2, min_kw=3)), "min_kw: must be at most 2"),
        (with_loads(cycle("x", 1, windows=[[0, 3]])), "windows[0]: must be at most 2"),
        (with_loads(cycle("x", 1), cycle("x", 1)), 'loads[1].name: "x" is used twice'),
        (with_loads(cycle("x", 1, after="y")), 'after: "y" is not a cycle'),
        (with_loads(cycle("x", 1, after="y"), cycle("y", 1, after="x")), "wait for itself"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_names_the_key(run, content, message):
    code, out, err = run(content)
    assert (code, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("option", [["--time-limit", "0"], ["--points", "1"]])
def test_options_out_of_range_are_refused(option, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["trade-offs", "scenario.json", *option])
    assert option[0] in capsys.readouterr().err


def test_missing_and_oversized_files_and_no_time(run, tmp_path, capsys):
    assert main(["plan", str(tmp_path / "missing.json")]) == 2
    assert "cannot be read" in capsys.readouterr().err
    assert "larger than" in run(b" " * 21 * 2**20)[2]
    run(GOOD)
    assert (
        main(
            ["trade-offs", str(tmp_path / "scenario.json"), "--points", "3", "--time-limit", "1e-9"]
        )
        == 1
    )


def test_a_limit_under_the_base_load_is_named_with_what_would_do(run):
    code, _, err = run(one_home([0.3, 0.1], cycle("wash", 2), base_kw=3, import_limit_kw=2))
    assert (code, "3.0 kW higher" in err) == (0, True)


@pytest.mark.slow
def test_a_street_shows_progress_on_a_terminal(tmp_path):
    homes = [{"name": str(i), "loads": [heater("heater", 2, 8)]} for i in range(90)]
    street = {"slot_minutes": 15, "slots": 96, "tariff": {"import": 0.3}, "homes": homes}
    (tmp_path / "s.json").write_text(json.dumps(street | {"weights": {"flatness": 0.001}}))
    terminal, line = os.openpty()
    termios.tcsetwinsize(line, (24, 80))
    command = [Path(sys.executable).with_name("plateau"), "plan", tmp_path / "s.json"]
    plan = json.loads(subprocess.run(command, stdout=subprocess.PIPE, stderr=line).stdout)
    os.close(line)
    with os.fdopen(terminal, "rb", 0) as screen:
        assert b"Planning 90 homes" in screen.read(4096)
    assert plan["load_factor"] > 0.85
