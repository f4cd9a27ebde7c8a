"""The controller's one timer."""

from collections.abc import Callable
from datetime import datetime

from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import async_track_point_in_utc_time


class Timer:
    """Calls an action once, at the earliest of the requested times."""

    def __init__(self, hass: HomeAssistant, action: Callable[[datetime], None]) -> None:
        self._hass, self._action = hass, action
        self._pending: tuple[datetime, CALLBACK_TYPE] | None = None

    @property
    def is_set(self) -> bool:
        return self._pending is not None

    @callback
    def async_ring_by(self, moment: datetime) -> None:
        if self._pending is None or moment < self._pending[0]:
            self.async_cancel()
            self._pending = (moment, async_track_point_in_utc_time(self._hass, self._ring, moment))

    @callback
    def async_cancel(self) -> None:
        if self._pending:
            self._pending[1]()
        self._pending = None

    @callback
    def _ring(self, at: datetime) -> None:
        self._pending = None
        self._action(at)
