"""Lets Plateau live in simulated homes, and prints what it saves. See docs/simulator.md."""

import argparse
import os
import signal
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile

from .home import DEFAULT_GOAL, GOALS, MAX_HOMES, MAX_WARM_UP_DAYS, MAX_WEEKS, Home, InputError
from .homes_file import read_homes
from .processes import Batch
from .report import SUFFIXES, file_stems, print_table
from .seeded import KINDS, seeded_homes


def _whole(least: int, most: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"{text} is not from {least} to {most}")
        return int(text)

    return whole_number


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="scripts/simulate", description=__doc__)
    add = parser.add_argument
    kinds = ", ".join(KINDS)
    add("names", nargs="*", metavar="NAME", help=f"kinds of home ({kinds}), or homes of --homes")
    add("--homes", type=Path, metavar="FILE", help="a JSON file of homes with measured series")
    add("--seed", type=_whole(0, 2**32), help="what the homes are made from (default: 0)")
    add("--count", type=_whole(1, MAX_HOMES), help="homes to make (default: one of each kind)")
    length = parser.add_mutually_exclusive_group().add_argument
    length(
        "--weeks", type=_whole(1, MAX_WEEKS), help="weeks to judge (default: 1, or a home's own)"
    )
    length("--days", type=_whole(1, 7 * MAX_WEEKS), help="days to judge")
    add(
        "--warm-up-days", type=_whole(0, MAX_WARM_UP_DAYS), metavar="DAYS", help="days before those"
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
        type=_whole(1, 1440),
        metavar="MINUTES",
        help="the least time between changes of a charger's current (default: Plateau's)",
    )
    cores = os.process_cpu_count() or 1
    add("--jobs", type=_whole(1, 1024), default=cores, help="homes at a time (default: all cores)")
    out = Path("build/simulate")
    add("--out", type=Path, default=out, metavar="FOLDER", help="for files (default: %(default)s)")
    return parser


def _homes(args: argparse.Namespace) -> list[Home]:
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


def _check_folder(out: Path, homes_file: Path | None) -> None:
    if homes_file and homes_file.resolve().parent == out.resolve():
        raise InputError("--out must not be the folder of --homes, whose files it could replace")
    try:
        out.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=out).close()
    except OSError as err:
        raise InputError(f"cannot write to the folder {out}: {err.strerror}") from None


def main(argv: list[str] | None = None) -> int:
    """Return 0, or 1 if a home failed or logged an error, or 2 for bad input."""
    args = _parser().parse_intermixed_args(argv)
    try:
        homes = _homes(args)
        _check_folder(args.out, args.homes)
    except InputError as err:
        print(f"scripts/simulate: {err}", file=sys.stderr)
        return 2
    stems = {name: args.out / x for name, x in file_stems(home.name for home in homes).items()}
    # A home that fails must not seem to have the files of an earlier run.
    for stem in stems.values():
        for suffix in SUFFIXES:
            stem.with_suffix(suffix).unlink(missing_ok=True)
    batch = Batch(homes, stems)
    try:
        batch.run(args.jobs)
    except KeyboardInterrupt:
        batch.failed = True
    print_table(homes, batch.results)
    print(f"\nFigures, minutes and pictures are in {args.out}")
    return int(batch.failed)


if __name__ == "__main__":
    # Being told to end stops the homes' processes, as Ctrl+C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(main())
