"""How far the learning of a tank or a zone has got, as users see it."""

from enum import StrEnum
from typing import Any

from homeassistant.core import HomeAssistant

from ...sources.temperatures import degrees_per_kelvin
from .config import HeatConfig, TankConfig
from .state import HeatRecord
from .thermal import room_model, tank


class LearningState(StrEnum):
    """Whether a device is planned by a model."""

    LEARNING = "learning"
    IN_USE = "in_use"
    DECLINED = "declined"


def learning_of(hass: HomeAssistant, config: HeatConfig, record: HeatRecord) -> dict[str, Any]:
    """Return the state, the days seen and needed, and the errors; those of a zone in degrees."""
    is_tank, room, model = isinstance(config, TankConfig), record.room, record.tank.model
    fit, needed = (record.tank, tank.LEAST_HOURS) if is_tank else (room, room_model.LEAST_HOURS)
    # It takes a day or two more to find whole days, or runs, among the hours.
    state = LearningState.LEARNING if fit.hours < needed + 48 else LearningState.DECLINED
    figures: dict[str, float | None] = {
        "daily_kwh": model.daily_kwh if model else None,
        "error_kwh": model.daily_error_kwh if model else None,
    }
    if not is_tank:
        scale = degrees_per_kelvin(hass.config.units.temperature_unit)
        errors = {"error": room.error_k, "error_if_unchanged": room.persistence_error_k}
        figures = {key: x and round(x * scale, 2) for key, x in errors.items()}
    return {
        "state": (LearningState.IN_USE if fit.model else state).value,
        "days": round(fit.hours / 24, 1),
        "days_needed": needed / 24,
        **figures,
    }
