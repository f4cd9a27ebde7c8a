"""Models of solar panels: their power under average cloud, and the bias of their forecast."""

import math
from dataclasses import dataclass
from datetime import date, datetime, time, tzinfo
from functools import lru_cache

import numpy as np
from astral import Observer
from astral.sun import zenith_and_azimuth

from ..devices.solar.config import SolarConfig
from ..planner.arrays import Series
from ..timeline import HOUR, MINUTE, Period, Span, TimeGrid, instant, local_days

# Shares of a clear sky's direct beam: what average cloud lets through, and what it scatters.
_DIRECT = 0.5
_DIFFUSE = 0.3
_SOLAR_CONSTANT_KW = 1.353
# The bias is shrunk toward 1, with a prior worth this many hours at the highest forecast power.
_LEANING_HOURS = 8
_BIAS_RANGE = (0.3, 2.0)
_RECENT = 45 * MINUTE
# The prior of the recent ratio, as a share of the highest power. At dawn the ratio is noisy.
_RECENT_LEANING = 0.1
_RECENT_RANGE = (0.1, 3.0)
_FADES_OVER = 1.5 * HOUR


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


@dataclass(frozen=True)
class SolarCorrection:
    """A long-term bias, and a recent factor on top of it that fades over the next hours."""

    bias: float = 1.0
    recent: float = 1.0
    # No correction goes beyond what has been forecast or seen.
    highest_kw: float = 0.0

    @classmethod
    def learn(cls, past: TimeGrid, forecast_kw: Series, metered_kw: Series) -> SolarCorrection:
        """Learn from the slots up to now in which both are known."""
        known = ~np.isnan(forecast_kw + metered_kw)
        forecast_kw, metered_kw = (np.where(known, kw, 0) for kw in (forecast_kw, metered_kw))
        if not (peak_kw := float(forecast_kw.max(initial=0))):
            return cls()
        leaning = peak_kw * _LEANING_HOURS / past.slot_hours
        bias = np.clip((metered_kw.sum() + leaning) / (forecast_kw.sum() + leaning), *_BIAS_RANGE)
        last, leaning = slice(-(_RECENT // past.slot), None), peak_kw * _RECENT_LEANING
        recent = (metered_kw[last].mean() + leaning) / (bias * forecast_kw[last].mean() + leaning)
        return cls(float(bias), float(np.clip(recent, *_RECENT_RANGE)), float(metered_kw.max()))

    def applied_to(self, forecast_kw: Series, hours_ahead: Series) -> Series:
        fading = np.exp(-hours_ahead.clip(0) / (_FADES_OVER / HOUR))
        most_kw = np.maximum(self.highest_kw, forecast_kw * max(self.bias, 1))
        kw: Series = np.minimum(forecast_kw * self.bias * (1 + (self.recent - 1) * fading), most_kw)
        return kw
