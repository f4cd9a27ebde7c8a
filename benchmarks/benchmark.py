"""Plans every scenario in a folder, and prints time and quality beside EMHASS's.

Beside the scenarios it looks for best-known.json, and for ../tools/check_plan and
../tools/run_emhass. What is not there is left out.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from custom_components.plateau.planner.engine import make_plan
from custom_components.plateau.planner.files import read_json
from custom_components.plateau.planner.scenario import Scenario, read_scenario

from .table import header, row

_ROOT = Path(__file__).parent.parent
_PEER_FAMILIES = ("cost", "battery", "demand")
_LOOSE_FAMILIES = ("flat", "cerna", "prosumers", "street")
_SOLVES = 500


def _run(*command: object) -> Any:
    done = subprocess.run([str(part) for part in command], capture_output=True, check=False)
    if not done.stdout:
        sys.exit(f"{command[0]} failed:\n{done.stderr.decode()}")
    return json.loads(done.stdout)


def _check(tools: Path, case: Path, plan: dict[str, Any]) -> tuple[float | None, str]:
    """Return a plan's objective and whether it is valid, by the independent checker."""
    if not (tools / "check_plan").exists():
        return plan.get("objective"), "unchecked"
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        json.dump(plan, file)
        file.flush()
        verdict = _run(sys.executable, tools / "check_plan", case, file.name)
    return verdict["objective"], "NO" if verdict["broken"] else "yes"


def _memory_mb(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def _measure_memory(cases: list[Scenario], before_mb: float) -> None:
    header("Memory for one home", "Most above the loaded program", f"Growth over {_SOLVES} solves")
    quickest = sorted(cases, key=lambda scenario: make_plan(scenario).seconds)[:8]
    settled_mb = _memory_mb("VmRSS")
    for solve in range(_SOLVES):
        make_plan(quickest[solve % len(quickest)])
    row(f"{_memory_mb('VmHWM') - before_mb:.0f} MB", f"{_memory_mb('VmRSS') - settled_mb:+.1f} MB")


def _compare(case: Path, scenario: Scenario, best: float | None, peer: bool) -> tuple[bool, float]:
    """Print a case's row. Return whether it is good enough, and its speed-up or else 0."""
    tools, family = case.parent.parent / "tools", case.stem.split("-")[0]
    plan = make_plan(scenario).as_json()
    value, valid = _check(tools, case, plan)
    assert value is not None
    share = 0.01 if family in _LOOSE_FAMILIES else 0.005
    close = best is None or value <= best + max(share * abs(best), 0.01)
    above = None if not best else f"{(value - best) / abs(best):+.2%}{'' if close else ' MISSED'}"
    gap = None if plan["gap"] is None else f"{plan['gap']:.3f}"
    cells, speed_up = [case.stem, f"{plan['seconds']:.2f}", valid, above, gap], 0.0
    if peer and family in _PEER_FAMILIES:
        theirs = _run(_ROOT / ".venv-emhass/bin/python", tools / "run_emhass", case)
        their_value, speed_up = _check(tools, case, theirs)[0], theirs["seconds"] / plan["seconds"]
        their_above = f"{(their_value - best) / abs(best):+.2%}" if best and their_value else None
        cells += [f"{theirs['seconds']:.2f}", their_above, f"{speed_up:.1f}"]
    row(*cells, *[None] * (8 - len(cells)))
    return close and valid != "NO", speed_up


def main() -> int:
    """Exit 1 if a plan is invalid or too far from the best known. Times are only printed."""
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--quick", action="store_true", help="leave out EMHASS and memory")
    parser.add_argument("--skip", default="", metavar="PREFIX", help="leave out these cases")
    args = parser.parse_args()
    folder = (args.folder / "cases" if (args.folder / "cases").is_dir() else args.folder).resolve()
    listed = folder / "best-known.json"
    best = json.loads(listed.read_text()) if listed.exists() else {}
    paths = [p for p in sorted(folder.glob("*.json")) if p != listed]
    paths = [p for p in paths if not (args.skip and p.name.startswith(args.skip))]
    if not paths:
        parser.error(f"{folder} holds no scenarios")
    peer = not args.quick and (folder.parent / "tools/run_emhass").exists()
    if peer:
        subprocess.run([_ROOT / "scripts/setup", "--emhass"], check=True)
    before_mb = _memory_mb("VmRSS") if sys.platform == "linux" else None
    cases = {path: read_scenario(read_json(path)) for path in paths}
    one_home = [scenario for scenario in cases.values() if len(scenario.homes) == 1]
    if one_home and before_mb and not args.quick:
        _measure_memory(one_home, before_mb)
    columns = ("Valid", "Above best known", "Proven gap", "EMHASS, s", "EMHASS above", "Speed-up")
    header("Speed and quality", "Case", "Seconds", *columns)
    results = [
        _compare(path, scenario, best.get(path.stem, {}).get("best"), peer)
        for path, scenario in cases.items()
    ]
    if speed_ups := [speed_up for _, speed_up in results if speed_up]:
        mean = geometric_mean(speed_ups)
        print(f"\nSpeed-up: geometric mean {mean:.1f}, least {min(speed_ups):.1f}.")
    return 0 if all(good for good, _ in results) else 1


if __name__ == "__main__":
    sys.exit(main())
