"""The command-line options that choose homes."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from .home import DEFAULT_GOAL, GOALS, MAX_HOMES, MAX_WARM_UP_DAYS, MAX_WEEKS, Home, InputError
from .homes_file import read_homes
from .seeded import KINDS, seeded_homes


def whole_in(least: int, most: int) -> Callable[[str], int]:
    """Return a reader of whole numbers in a range."""

    def whole_number(text: str) -> int:
        if not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"{text} is not from {least} to {most}")
        return int(text)

    return whole_number


def add_home_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that `chosen_homes` reads."""
    add = parser.add_argument
    kinds = ", ".join(KINDS)
    add("names", nargs="*", metavar="NAME", help=f"kinds of home ({kinds}), or homes of --homes")
    add("--homes", type=Path, metavar="FILE", help="a JSON file of homes with measured series")
    add("--seed", type=whole_in(0, 2**32), help="what the homes are made from (default: 0)")
    add("--count", type=whole_in(1, MAX_HOMES), help="homes to make (default: one of each kind)")
    length = parser.add_mutually_exclusive_group().add_argument
    length(
        "--weeks", type=whole_in(1, MAX_WEEKS), help="weeks to judge (default: 1, or a home's own)"
    )
    length("--days", type=whole_in(1, 7 * MAX_WEEKS), help="days to judge")
    add(
        "--warm-up-days",
        type=whole_in(0, MAX_WARM_UP_DAYS),
        metavar="DAYS",
        help="days before those",
    )
    add("--goal", type=str.lower, choices=GOALS, help="the goal of every home")
    add(
        "--default-goal",
        type=str.lower,
        choices=GOALS,
        default=DEFAULT_GOAL,
        help="the goal of homes that name none (default: %(default)s)",
    )
    add(
        "--charger-minutes",
        type=whole_in(1, 1440),
        metavar="MINUTES",
        help="the least time between changes of a charger's current (default: Plateau's)",
    )


def chosen_homes(args: argparse.Namespace) -> list[Home]:
    """Return the homes that the options ask for. Raise InputError if they cannot be made."""
    days, names = 7 * args.weeks if args.weeks else args.days, list(dict.fromkeys(args.names))
    if args.homes:
        if args.seed is not None or args.count:
            raise InputError("--seed and --count make homes, so they do not go with --homes")
        homes = read_homes(args.homes, names, days, args.warm_up_days)
    elif unknown := [name for name in names if name not in KINDS]:
        raise InputError(
            f"there is no kind {unknown[0]!r}; name one of {', '.join(KINDS)}, or give --homes FILE"
        )
    else:
        kinds = names or list(KINDS)
        count = args.count or len(kinds)
        homes = seeded_homes(kinds, count, args.seed or 0, days or 7, args.warm_up_days)
    return [
        replace(
            home,
            goal=args.goal or home.goal or args.default_goal,
            charger_minutes=args.charger_minutes or home.charger_minutes,
        )
        for home in homes
    ]
