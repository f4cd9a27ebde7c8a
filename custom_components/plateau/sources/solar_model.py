"""What panels give on a day of average cloud, from their size and the sun's position."""

import math
from datetime import date, datetime, time, tzinfo
from functools import lru_cache

from astral import Observer
from astral.sun import zenith_and_azimuth

from ..devices.solar.config import SolarConfig
from ..timeline import HOUR, Period, Span, instant, local_days

# Shares of a clear sky's direct beam: what average cloud lets through, and what it scatters.
_DIRECT = 0.5
_DIFFUSE = 0.3
_SOLAR_CONSTANT_KW = 1.353


def from_peak_power(
    solar: SolarConfig, latitude: float, longitude: float, period: Period, zone: tzinfo
) -> list[Span]:
    """Return kW for each hour of daylight."""
    azimuth = (180 if latitude >= 0 else 0) if solar.azimuth is None else solar.azimuth
    peak_kw = solar.kwp * (1 - solar.loss_percent / 100)
    return [
        Span(start, start + HOUR, peak_kw * share)
        for day in (local_days(period, zone) if solar.kwp else ())
        for start, share in _day(day, zone, (latitude, longitude), solar.tilt, azimuth)
    ]


@lru_cache(maxsize=32)
def _day(
    day: date, zone: tzinfo, place: tuple[float, float], tilt: float, azimuth: float
) -> list[tuple[datetime, float]]:
    """Return the start of each hour of daylight, with the kW/m² on the panels."""
    hours, slope = [], math.radians(tilt)
    for start in sorted({instant(day, time(hour), zone) for hour in range(24)}):
        zenith, bearing = zenith_and_azimuth(Observer(*place), start + HOUR / 2)
        if (height := math.cos(math.radians(zenith))) <= 0.01:
            continue
        # Meinel's attenuation by air mass.
        beam = _SOLAR_CONSTANT_KW * 0.7 ** (height**-0.678)
        across = math.sin(math.radians(zenith)) * math.cos(math.radians(bearing - azimuth))
        incidence = max(0.0, height * math.cos(slope) + across * math.sin(slope))
        sky = (1 + math.cos(slope)) / 2
        hours.append((start, beam * (_DIRECT * incidence + _DIFFUSE * height * sky)))
    return hours
