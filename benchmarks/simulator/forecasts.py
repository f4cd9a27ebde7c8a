"""What a home is told of the future. Prices are right; sun and weather are not."""

from datetime import time
from typing import Any

import numpy as np

from custom_components.plateau.planner.arrays import Series

from .home import DAY, Home

_PRICES_COME = time(14)
_SUN_ERROR = 0.25
_OUTDOOR_ERROR_K = 1.5


def _blurred(values: Series, minutes: int) -> Series:
    window = np.ones(minutes + 1) / (minutes + 1)
    return np.convolve(np.pad(values, minutes // 2, "edge"), window, "valid")


class Forecasts:
    """Sun and weather are the truth without clouds, wrong by a factor or an offset each day."""

    def __init__(self, home: Home) -> None:
        self._calendar = calendar = home.calendar
        rng, days = np.random.default_rng(home.seed), calendar.series_minutes // DAY
        pv = home.pv_or_zeros
        sun = _blurred(pv, 180) * (pv > 0) * rng.lognormal(0, _SUN_ERROR, days).repeat(DAY)
        offsets = _blurred(rng.normal(0, _OUTDOOR_ERROR_K, days).repeat(DAY), 360)
        # Each of these has a value for each quarter of an hour.
        self._starts = [calendar.utc(m).isoformat() for m in range(0, len(pv), 15)]
        self._watts = [round(1000 * kw) for kw in sun.reshape(-1, 15).mean(axis=1).tolist()]
        self._outdoor = [round(x, 1) for x in (home.outdoor + offsets)[::15].tolist()]
        self._prices = {
            side: [
                {"start": start, "price": round(price, 5)}
                for start, price in zip(self._starts, prices[::15].tolist(), strict=True)
            ]
            for side, prices in (("import", home.buy), ("export", home.sell))
        }

    def _from_midnight(self, minute: int, days: int) -> slice:
        calendar = self._calendar
        today = (calendar.local(minute).date() - calendar.start).days
        return slice(calendar.minute(today) // 15, calendar.minute(today + days) // 15)

    def prices(self, side: str, minute: int) -> list[dict[str, Any]]:
        """Return today's import or export prices, and from the afternoon tomorrow's."""
        days = 2 if self._calendar.local(minute).time() >= _PRICES_COME else 1
        return self._prices[side][self._from_midnight(minute, days)]

    def solar_watts(self, minute: int) -> dict[str, int]:
        known = self._from_midnight(minute, 3)
        return dict(zip(self._starts[known], self._watts[known], strict=True))

    def outdoor(self, minute: int) -> list[tuple[str, float]]:
        """Return the temperature at each hour of the next two days."""
        hours = range(minute // 60 * 60, minute + 2 * DAY, 60)
        return [(self._starts[m // 15], self._outdoor[m // 15]) for m in hours]
