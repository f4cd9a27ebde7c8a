"""Runs Home Assistant in this process, and sets it up from a second thread."""

import argparse
import os
import signal
import socket
import sys
import threading
from pathlib import Path

from homeassistant.__main__ import main as run_home_assistant
from homeassistant.const import RESTART_EXIT_CODE

from .client import Client
from .folder import ROOT, prepare
from .household import set_up_plateau


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/demo", description="Try Plateau.")
    parser.add_argument("--empty", action="store_true", help="do not set up Plateau")
    parser.add_argument("--port", type=int, default=8123, help="default: %(default)s")
    parser.add_argument(
        "--config", type=Path, metavar="DIR", help="where it keeps its state (default: in .demo)"
    )
    return parser.parse_args()


def _require_free(port: int) -> None:
    """Stop if the port is taken; Home Assistant would fall back to listening on every interface."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port or -1))
        except (OSError, OverflowError) as err:
            sys.exit(f"Cannot use port {port}: {err}. Choose another with --port.")


def _set_up(folder: Path, port: int, empty: bool) -> None:
    try:
        client = Client(folder, port)
        login = client.log_in()
        if not empty and not client.entries():
            set_up_plateau(client)
    except Exception:
        os.kill(os.getpid(), signal.SIGTERM)
        raise
    print(
        f"\nThe demo is ready: {client.url}\n"
        f"  Username: {login['username']}\n  Password: {login['password']}\n"
        f"  Its state is in {folder}. Stop it with Ctrl+C.\n",
        flush=True,
    )


def main() -> int:
    """Run the demo until it is stopped."""
    args = _arguments()
    default = ROOT / ".demo" / f"{args.port}{'-empty' if args.empty else ''}"
    folder = (args.config or default).resolve()
    _require_free(args.port)
    prepare(folder, args.port, empty=args.empty)
    print("Starting Home Assistant. The first start takes a minute or two.", flush=True)
    threading.Thread(target=_set_up, args=(folder, args.port, args.empty), daemon=True).start()
    # Else this checkout's custom_components would hide the folder's.
    sys.path.remove(str(ROOT))
    sys.argv = ["hass", "--config", str(folder)]
    if (code := run_home_assistant()) == RESTART_EXIT_CODE:
        os.execv(sys.executable, sys.orig_argv)
    return code


sys.exit(main())
