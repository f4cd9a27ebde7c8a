"""How long a solve may take."""

from __future__ import annotations

import time

DEFAULT_SECONDS = 30.0


class NoPlanError(Exception):
    """The solver gave no plan within its time."""


class Budget:
    """A time limit that starts when it is made, and that another thread can end early."""

    def __init__(self, seconds: float = DEFAULT_SECONDS, whole: Budget | None = None) -> None:
        self._whole = whole
        self._began = time.perf_counter()
        self._seconds = seconds

    @property
    def used(self) -> float:
        return time.perf_counter() - self._began

    @property
    def left(self) -> float:
        left = max(0.0, self._seconds - self.used)
        return min(left, self._whole.left) if self._whole else left

    def part(self, share: float) -> Budget:
        """Return a budget for some of the time that is left."""
        return Budget(self.left * share, self)

    def cancel(self) -> None:
        self._seconds = 0
