"""Lets Plateau live in simulated homes, and prints what it saves. See docs/simulator.md."""

import argparse
import os
import signal
import sys
from pathlib import Path
from tempfile import TemporaryFile

from .home import InputError
from .options import add_home_options, chosen_homes, whole_in
from .processes import Batch
from .report import SUFFIXES, file_stems, print_table


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="scripts/simulate", description=__doc__)
    add_home_options(parser)
    add = parser.add_argument
    cores = os.process_cpu_count() or 1
    add(
        "--jobs", type=whole_in(1, 1024), default=cores, help="homes at a time (default: all cores)"
    )
    out = Path("build/simulate")
    add("--out", type=Path, default=out, metavar="FOLDER", help="for files (default: %(default)s)")
    return parser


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
        homes = chosen_homes(args)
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
