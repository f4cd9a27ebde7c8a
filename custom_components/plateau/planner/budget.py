"""How long a solve may take."""

import time

DEFAULT_SECONDS = 30.0


class NoPlanError(Exception):
    """The solver gave no plan within its time."""


class Budget:
    """A time limit that starts when it is made, and that another thread can end early."""

    def __init__(self, seconds: float = DEFAULT_SECONDS) -> None:
        self._began = time.perf_counter()
        self._seconds = seconds

    @property
    def used(self) -> float:
        return time.perf_counter() - self._began

    @property
    def left(self) -> float:
        return max(0.0, self._seconds - self.used)

    def cancel(self) -> None:
        self._seconds = 0
