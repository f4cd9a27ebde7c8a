"""The `plateau` command."""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path

from .budget import DEFAULT_SECONDS, Budget, NoPlanError
from .fields import ScenarioError, quoted
from .files import read_json
from .scenario import read_scenario


def _seconds(text: str) -> float:
    if not (seconds := float(text)) > 0:
        raise argparse.ArgumentTypeError("must be above 0")
    return seconds


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="plateau", description="Plan appliances offline.")
    commands = parser.add_subparsers(dest="command", required=True)
    plan = commands.add_parser("plan", help="print a scenario's plan as JSON")
    plan.add_argument("scenario", type=Path, metavar="SCENARIO.json")
    plan.add_argument(
        "--time-limit",
        type=_seconds,
        default=DEFAULT_SECONDS,
        metavar="SECONDS",
        help="print the best plan found by then (default: %(default)g)",
    )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. Exit 2 means a bad file; exit 1, that no plan was found in time."""
    args = _parser().parse_args(argv)
    try:
        scenario = read_scenario(read_json(args.scenario))
        # Imported late, so that a bad file is refused without waiting for the solver to load.
        from .engine import make_plan

        plan = make_plan(scenario, Budget(args.time_limit))
    except ScenarioError as err:
        print(f"plateau: {args.scenario}: {err}", file=sys.stderr)
        return 2
    except NoPlanError:
        print("plateau: no plan was found in time; raise --time-limit", file=sys.stderr)
        return 1
    for short in plan.shortfalls:
        print(
            f"plateau: {quoted(short.load)} is {short.missing:g} {short.unit} short",
            file=sys.stderr,
        )
    print(json.dumps(plan.as_json()))
    return 0
