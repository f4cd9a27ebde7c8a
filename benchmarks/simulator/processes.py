"""Simulates each home in a process of its own, so that one that fails takes no other with it."""

import gc
import multiprocessing
import signal
import sys
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import replace
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path

from tqdm import tqdm

from .home import Home
from .report import save
from .simulation import Result, simulate

# A fork need not import Home Assistant again, but is safe only on Linux and without threads.
_Process = (
    multiprocessing.get_context("fork").Process
    if sys.platform == "linux"
    else multiprocessing.Process
)


def _effort(home: Home) -> int:
    """Guess how long a home takes, beside others."""
    return home.calendar.total_days * (len(home.nameplates()) + 2 * bool(home.battery))


def _work(home: Home, stem: Path, pipe: Connection) -> None:
    """Send the number of each day that is done, and then a result or the text of an error."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # Spares the collector from going through all that was imported, again and again.
    gc.freeze()
    try:
        result = simulate(home, lambda day, *_: pipe.send(day))
        pipe.send(replace(result, trace={}))
        save(home, result, stem)
    except Exception:
        pipe.send(traceback.format_exc())
        sys.exit(1)


class Batch:
    """Homes to simulate. `results` has those that finished, without their traces."""

    def __init__(self, homes: Sequence[Home], stems: Mapping[str, Path]) -> None:
        self.results: dict[str, Result] = {}
        self.failed = False
        self._stems, self._waiting = stems, sorted(homes, key=_effort)
        self._running: dict[Connection, tuple[Home, BaseProcess]] = {}
        self._days_left = {home.name: home.calendar.total_days for home in homes}

    def run(self, jobs: int) -> None:
        """Simulate so many at a time, the longest first."""
        total = sum(self._days_left.values())
        tqdm.monitor_interval = 0  # It would start a thread.
        try:
            with tqdm(total=total, unit="day", desc="Simulating", smoothing=0, miniters=1) as bar:
                while self._waiting or self._running:
                    while self._waiting and len(self._running) < jobs:
                        self._start(self._waiting.pop())
                    ready = wait(self._running)
                    for pipe in [x for x in self._running if x in ready]:
                        self._receive(pipe)
                    bar.update(total - sum(self._days_left.values()) - bar.n)
        finally:
            for _, process in self._running.values():
                process.kill()

    def _start(self, home: Home) -> None:
        ours, theirs = multiprocessing.Pipe(duplex=False)
        process = _Process(target=_work, args=(home, self._stems[home.name], theirs))
        process.start()
        theirs.close()
        self._running[ours] = (home, process)

    def _receive(self, pipe: Connection) -> None:
        home, process = self._running[pipe]
        try:
            message = pipe.recv()
        except EOFError:
            process.join()
            pipe.close()
            del self._running[pipe]
            self._days_left[home.name] = 0
            if process.exitcode:
                self._say(home, f"its process ended with status {process.exitcode}", failed=True)
            return
        if isinstance(message, int):
            self._days_left[home.name] -= 1
        elif isinstance(message, str):
            self._say(home, message, failed=True)
        else:
            self.results[home.name] = message
            for entry in message.logged:
                level = "error" if entry.is_error else "warning"
                self._say(home, f"{level} ({entry.count}x) at {entry.text}", failed=entry.is_error)

    def _say(self, home: Home, text: str, *, failed: bool) -> None:
        self.failed |= failed
        tqdm.write(f"{home.name}: {text}", sys.stderr)
