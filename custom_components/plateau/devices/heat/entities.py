"""What users see of a tank or a zone: its entities, and its row on the card."""

from datetime import datetime
from enum import StrEnum
from typing import Any

import numpy as np
from homeassistant.auth.models import User
from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.const import EntityCategory, Platform

from ...entity import ButtonDescription, Description, SensorDescription, SwitchDescription
from ...exceptions import InputError
from ...permissions import allowed_entity
from ...sensors.base import DEVICE_SAVINGS
from ...serialize import Data, curve, local, rounded
from ...sources.temperatures import degrees_per_kelvin, from_celsius
from .config import TankConfig, ZoneConfig
from .control.tank import BOOST_LASTS
from .device import HeatDevice
from .plan import HeatReason
from .scenario.draft import HeatSeries
from .thermal import room_prediction, tank

_TEMPERATURES = ("measured", "predicted", "lowest", "highest")


class LearningState(StrEnum):
    """Whether a device is planned by a model."""

    LEARNING = "learning"
    IN_USE = "in_use"
    DECLINED = "declined"


def _learning(device: HeatDevice) -> dict[str, Any]:
    """Return the state, the days seen and needed, and the errors; those of a zone in degrees."""
    hass, record = device.site.hass, device.record
    is_tank, room, model = isinstance(device.config, TankConfig), record.room, record.tank.model
    fit, needed = (
        (record.tank, tank.LEAST_HOURS) if is_tank else (room, room_prediction.LEAST_HOURS)
    )
    is_in_use = model is not None if is_tank else room.is_validated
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
        "state": (LearningState.IN_USE if is_in_use else state).value,
        "days": round(fit.hours / 24, 1),
        "days_needed": needed / 24,
        **figures,
    }


def _state_attributes(device: HeatDevice) -> dict[str, Any]:
    command, actuator = device.command, device.actuator
    unit = device.site.hass.config.units.temperature_unit
    target_c = command.target_c if device.config.has_setpoint else None
    return {
        "level": command.level.value,
        "target_temperature": target_c and rounded(from_celsius(target_c, unit), 1),
        "override_until": actuator.override_until and local(actuator.override_until),
        "confirmed": not actuator.pending,
    }


def _set_automatic(device: HeatDevice, on: bool, _: datetime) -> None:
    device.record.automatic = on
    if on:
        device.actuator.override_until = None


def _boost(device: HeatDevice, _: None, now: datetime) -> None:
    """Heat a tank until it is full. That ends a manual override."""
    if not (device.site.ledger.enabled and device.record.automatic):
        raise InputError("not_in_charge")
    device.record.boost_until, device.actuator.override_until = now + BOOST_LASTS, None


ENTITIES: tuple[Description[HeatDevice], ...] = (
    SensorDescription(
        key="heat_state",
        device_class=SensorDeviceClass.ENUM,
        options=[reason.value for reason in HeatReason],
        value_fn=lambda x: x.command.reason.value,
        attributes_fn=_state_attributes,
    ),
    SensorDescription(
        key="learning",
        device_class=SensorDeviceClass.ENUM,
        entity_category=EntityCategory.DIAGNOSTIC,
        options=[state.value for state in LearningState],
        value_fn=lambda x: _learning(x)["state"],
        attributes_fn=lambda x: {key: y for key, y in _learning(x).items() if key != "state"},
    ),
    *DEVICE_SAVINGS,
    SwitchDescription(
        key="automatic", value_fn=lambda x: x.record.automatic, set_fn=_set_automatic
    ),
    ButtonDescription(
        key="reset_learning",
        entity_category=EntityCategory.CONFIG,
        set_fn=lambda x, _, now: x.record.forget(now),
    ),
    ButtonDescription(
        key="boost", set_fn=_boost, exists_fn=lambda x: isinstance(x.config, TankConfig)
    ),
)


def heat_row(device: HeatDevice, series: HeatSeries | None, user: User) -> Data | None:
    """Return its state and its curves in Home Assistant's unit, once it has been charted."""
    if series is None:
        return None
    hass, config, now_c = device.site.hass, device.config, device.policy.temperature_c
    unit, kind = hass.config.units.temperature_unit, "tank"
    zero, scale = from_celsius(0, unit), degrees_per_kelvin(unit)
    if isinstance(config, ZoneConfig):
        kind = "cooling" if config.cools else "heating"
    return {
        "kind": kind,
        "unit": unit,
        "power_kw": config.power_kw,
        "state": device.command.reason,
        "now": None if now_c is None else round(zero + scale * now_c, 1),
        "boost": allowed_entity(hass, user, config.id, Platform.BUTTON, "boost"),
        "learning": _learning(device),
        "kw": curve(np.nan_to_num(series.kw), 2),
        "reasons": series.reasons,
        **{x: curve(zero + scale * getattr(series, f"{x}_c"), 2) for x in _TEMPERATURES},
    }
