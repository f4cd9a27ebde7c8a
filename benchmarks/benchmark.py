"""Plans the generated homes, or every scenario in a folder, and prints time and quality.

Beside a folder's scenarios it looks for best-known.json, and for ../tools/check_plan to check them
with. Otherwise the tests' checker does that.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

from custom_components.plateau.planner import Scenario, make_plan, read_scenario
from custom_components.plateau.planner.files import read_json

from . import replan
from .best_known import best_known
from .homes import Json, homes
from .table import header, row

_ROOT = Path(__file__).parent.parent
_PEER_FAMILIES = ("cost", "battery", "demand")
_SOLVES = 500


class _Cases(NamedTuple):
    """Scenarios by name, with what is known of them."""

    scenarios: dict[str, Json]
    best: dict[str, Json]
    checker: Path | None = None


def _run(*command: object, given: object = None) -> Any:
    words, text = [str(part) for part in command], json.dumps(given).encode()
    done = subprocess.run(words, input=text, capture_output=True, check=False)
    if not done.stdout:
        sys.exit(f"{command[0]} failed:\n{done.stderr.decode()}")
    return json.loads(done.stdout)


def _score(checker: Path | None, scenario: Json, plan: Json) -> float | None:
    """Return a plan's objective by an independent checker, or None if it breaks a rule."""
    if checker is None:
        try:
            return float(import_module("tests.planner.rules").score(scenario, plan))
        except AssertionError:
            return None
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "scenario.json"), Path(folder, "plan.json")
        for path, data in zip(paths, (scenario, plan), strict=True):
            path.write_text(json.dumps(data))
        verdict = _run(sys.executable, checker, *paths)
    return None if verdict["broken"] else float(verdict["objective"])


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


def _above(value: float | None, best: float | None) -> str | None:
    if value is None:
        return "invalid"
    return f"{(value - best) / abs(best):+.2%}" if best else None


def _compare(cases: _Cases, name: str, theirs: Json | None) -> tuple[bool, float]:
    """Print a case's row. Return whether it is good enough, and its speed-up or else 0."""
    data, best = cases.scenarios[name], cases.best.get(name, {}).get("best")
    plan = make_plan(scenario := read_scenario(data)).as_json()
    value, share = (
        _score(cases.checker, data, plan),
        0.01 if scenario.weights["flatness"] else 0.005,
    )
    good = value is not None and (best is None or value <= best + max(share * abs(best), 0.01))
    gap = None if plan["gap"] is None else f"{plan['gap']:.3f}"
    cells = [
        name,
        f"{plan['seconds']:.2f}",
        _above(value, best) if good else f"{_above(value, best)} MISSED",
        gap,
    ]
    if theirs is None:
        row(*cells, None, None, None)
        return good, 0
    speed_up, above = (
        theirs["seconds"] / plan["seconds"],
        _above(_score(cases.checker, data, theirs), best),
    )
    row(*cells, f"{theirs['seconds']:.2f}", above, f"{speed_up:.1f}")
    return good, speed_up


def _read_folder(folder: Path) -> _Cases:
    folder = (folder / "cases" if (folder / "cases").is_dir() else folder).resolve()
    files: dict[str, Any] = {path.stem: read_json(path) for path in sorted(folder.glob("*.json"))}
    best, checker = files.pop("best-known", {}), folder.parent / "tools/check_plan"
    return _Cases(files, best, checker if checker.exists() else None)


def _peer_plans(scenarios: dict[str, Json]) -> dict[str, Json]:
    suited = {name: x for name, x in scenarios.items() if name.split("-")[0] in _PEER_FAMILIES}
    if not suited:
        return {}
    subprocess.run([_ROOT / "scripts/setup", "--emhass"], check=True)
    command = _ROOT / ".venv-emhass/bin/python", Path(__file__).with_name("emhass_peer.py")
    return dict(zip(suited, _run(*command, given=list(suited.values())), strict=True))


def main() -> int:
    """Exit 1 if a plan is invalid or too far from the best known. Times are only printed."""
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", metavar="FOLDER")
    parser.add_argument("--tuning", action="store_true", help="the 40 homes that are not held out")
    parser.add_argument("--quick", action="store_true", help="leave out EMHASS, replans and memory")
    parser.add_argument("--skip", default="", metavar="PREFIX", help="leave out these cases")
    parser.add_argument("--batteries", action="store_true", help="only homes with just a battery")
    args = parser.parse_args()
    if args.batteries:
        return 0 if replan.compare_goals() else 1
    if args.folder:
        cases = _read_folder(args.folder)
    else:
        cases = _Cases(generated := homes(held_out=not args.tuning), best_known(generated))
    chosen = {
        k: x for k, x in cases.scenarios.items() if not (args.skip and k.startswith(args.skip))
    }
    if not chosen:
        parser.error(f"{args.folder or 'what is left'} holds no scenarios")
    before_mb = _memory_mb("VmRSS") if sys.platform == "linux" else None
    one_home = [read_scenario(data) for data in chosen.values() if len(data["homes"]) == 1]
    if one_home and before_mb and not args.quick:
        _measure_memory(one_home, before_mb)
    peer = {} if args.quick else _peer_plans(chosen)
    columns = ("Above best known", "Proven gap", "EMHASS, s", "EMHASS above", "Speed-up")
    header("Speed and quality", "Case", "Seconds", *columns)
    results = [_compare(cases, name, peer.get(name)) for name in chosen]
    if speed_ups := [speed_up for _, speed_up in results if speed_up]:
        mean = geometric_mean(speed_ups)
        print(f"\nSpeed-up: geometric mean {mean:.1f}, least {min(speed_ups):.1f}.")
    if not args.quick and not args.folder:
        replan.compare(chosen)
        results.append((replan.compare_goals(), 0))
    return 0 if all(good for good, _ in results) else 1


if __name__ == "__main__":
    sys.exit(main())
