"""Runs `plateau plan` on a street whose homes are repeated, and prints time and memory."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

# Nothing of the integration is imported: a child's peak memory begins at its parent's.
from .table import header, row


def _resized(street: Any, count: int) -> dict[str, Any]:
    homes, weights = street["homes"], dict(street.get("weights", {}))
    # Flatness grows with the square of the number of homes, and cost only in step with it.
    weights["flatness"] = weights.get("flatness", 0) * len(homes) / count
    repeated = [homes[i % len(homes)] | {"name": f"home{i}"} for i in range(count)]
    return {**street, "weights": weights, "homes": repeated}


def main() -> None:
    """Print a row for each size."""
    parser = argparse.ArgumentParser(prog="scripts/scale", description=__doc__)
    parser.add_argument("street", type=Path, metavar="SCENARIO.json")
    parser.add_argument("homes", type=int, nargs="+", metavar="HOMES")
    args = parser.parse_args()
    header("Time and memory", "Homes", "Seconds", "For each home", "Most memory, MB", "Status")
    for count in args.homes:
        with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
            json.dump(_resized(json.loads(args.street.read_bytes()), count), file)
            file.flush()
            command = [str(Path(sys.executable).with_name("plateau")), "plan", file.name]
            with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
                assert child.stdout
                plan = json.load(child.stdout)
                megabytes = os.wait4(child.pid, 0)[2].ru_maxrss / 1024
        seconds = plan["seconds"]
        row(count, f"{seconds:.1f}", f"{seconds / count:.3f}", f"{megabytes:.0f}", plan["status"])


if __name__ == "__main__":
    main()
