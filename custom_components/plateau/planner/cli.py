"""The `plateau` command."""

import argparse
import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from .analysis.baseline import DEFAULT_DRAWS, MAX_DRAWS, baseline_figures
from .analysis.pareto import AXES, DEFAULT_POINTS, MAX_POINTS
from .budget import DEFAULT_SECONDS, Budget, NoPlanError
from .fields import ScenarioError
from .files import read_scenario_json
from .scenario import Scenario, read_scenario

_SECONDS_PER_HOME = 0.5


def _seconds(text: str) -> float:
    if not (seconds := float(text)) > 0:
        raise argparse.ArgumentTypeError("must be above 0")
    return seconds


def _count(least: int, most: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"must be from {least} to {most}")
        return int(text)

    return count


def _model_file(text: str) -> Path:
    if Path(text).suffix.lower() not in (".lp", ".mps"):
        raise argparse.ArgumentTypeError("must end in .lp or .mps")
    return Path(text)


def _parser() -> argparse.ArgumentParser:
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument("scenario", type=Path, metavar="SCENARIO.json")
    shared.add_argument(
        "--time-limit",
        type=_seconds,
        metavar="SECONDS",
        help=f"print the best found by then (default: {DEFAULT_SECONDS:g}, "
        f"or {_SECONDS_PER_HOME:g} for each home if that is more)",
    )
    parser = argparse.ArgumentParser(prog="plateau", description="Plan appliances offline.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    plan = commands.add_parser("plan", parents=[shared], help="print the plan")
    plan.add_argument("--exact", action="store_true", help="leave the whole MILP to HiGHS")
    plan.add_argument(
        "--write-model",
        type=_model_file,
        metavar="FILE",
        help="also write the MILP, as .lp or .mps",
    )
    plan.set_defaults(run=_plan)
    front = commands.add_parser("trade-offs", parents=[shared], help="print a Pareto front")
    front.add_argument("--against", choices=list(AXES), default="peak")
    front.add_argument("--points", type=_count(2, MAX_POINTS), default=DEFAULT_POINTS)
    front.set_defaults(run=_trade_offs)
    habit = commands.add_parser("habits", parents=[shared], help="print the figures without a plan")
    habit.add_argument("--draws", type=_count(1, MAX_DRAWS), default=DEFAULT_DRAWS)
    habit.add_argument("--seed", type=_count(0, 2**32), default=0)
    habit.set_defaults(run=lambda scenario, args: baseline_figures(scenario, args.draws, args.seed))
    return parser


def _budget(scenario: Scenario, args: argparse.Namespace) -> Budget:
    return Budget(args.time_limit or max(DEFAULT_SECONDS, _SECONDS_PER_HOME * len(scenario.homes)))


def _plan(scenario: Scenario, args: argparse.Namespace) -> object:
    # Imported late, so that a bad file is refused without waiting for the solver to load.
    from tqdm import tqdm

    from .engine import make_plan
    from .model.exact import write_model

    if args.write_model:
        write_model(scenario, args.write_model)
    # Without the thread that it would leave behind.
    tqdm.monitor_interval = 0
    # It shows only on a terminal, and from its first update on, which few homes never make.
    layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed} < {remaining}"
    title = f"Planning {len(scenario.homes)} homes"
    with tqdm(desc=title, total=1, bar_format=layout, disable=None, delay=1e-6, leave=False) as bar:
        budget = _budget(scenario, args)
        plan = make_plan(scenario, budget, lambda done: bar.update(done - bar.n), exact=args.exact)
    for message in [*(short.message for short in plan.shortfalls), *plan.notes]:
        print(f"plateau: {message}", file=sys.stderr)
    return plan.as_json()


def _trade_offs(scenario: Scenario, args: argparse.Namespace) -> object:
    from .engine import make_front

    return make_front(scenario, args.against, args.points, _budget(scenario, args))


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. Exit 2 means a bad file; exit 1, that no plan was found in time."""
    args = _parser().parse_args(argv)
    try:
        answer = args.run(read_scenario(read_scenario_json(args.scenario)), args)
    except ScenarioError as err:
        print(f"plateau: {args.scenario}: {err}", file=sys.stderr)
        return 2
    except OSError as err:
        print(f"plateau: {err.filename}: cannot be written: {err.strerror}", file=sys.stderr)
        return 2
    except NoPlanError:
        print("plateau: no plan was found in time; raise --time-limit", file=sys.stderr)
        return 1
    print(json.dumps(answer))
    return 0
