"""Buttons to replan, to request, start or skip a run, and to boost a tank."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import override

from homeassistant.components.button import ButtonEntity, ButtonEntityDescription
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .actions.plans import async_replan
from .coordinator import PlateauConfigEntry
from .devices.appliance.config import Appliance
from .devices.appliance.control.requests import request_run, run_now, skip_run
from .devices.heat.config import TankConfig
from .devices.heat.control.tank import BOOST_LASTS
from .entity import ApplianceEntity, HeatEntity, PlateauEntity, add_for_appliances, user_change
from .exceptions import InputError
from .state.ledger import ApplianceRecord
from .state.records import Learned

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class PlateauButtonEntityDescription(ButtonEntityDescription):
    """The description of a button that changes an appliance's record."""

    press_fn: Callable[[Appliance, ApplianceRecord, datetime, tzinfo], object]
    exists_fn: Callable[[Appliance], bool] = lambda _: True


def _forget(_: Appliance, record: ApplianceRecord, now: datetime, zone: tzinfo) -> None:
    record.learned = Learned(until=now)
    record.control.charge.intake_kw, record.control.switch.self_switching = None, False


APPLIANCE_BUTTONS = (
    PlateauButtonEntityDescription(key="request_run", press_fn=request_run),
    PlateauButtonEntityDescription(key="run_now", press_fn=run_now),
    PlateauButtonEntityDescription(
        key="skip", press_fn=lambda appliance, record, now, _: skip_run(appliance, record, now)
    ),
    PlateauButtonEntityDescription(
        key="reset_learning",
        entity_category=EntityCategory.CONFIG,
        press_fn=_forget,
        exists_fn=lambda appliance: bool(appliance.power_sensor or appliance.car),
    ),
)
RESET_HEAT = ButtonEntityDescription(key="reset_learning", entity_category=EntityCategory.CONFIG)
PEAK_BUTTONS = (
    ButtonEntityDescription(key="recompute_peak", entity_category=EntityCategory.CONFIG),
    ButtonEntityDescription(key="reset_peak", entity_category=EntityCategory.CONFIG),
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: PlateauConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the buttons."""
    coordinator = entry.runtime_data
    async_add_entities([ReplanButton(coordinator, ButtonEntityDescription(key="replan"))])
    if coordinator.home.meter and coordinator.home.capacity:
        async_add_entities(PeakButton(coordinator, description) for description in PEAK_BUTTONS)
    for config in coordinator.home.heat:
        buttons: list[ButtonEntity] = [ResetHeatButton(coordinator, RESET_HEAT, config)]
        if isinstance(config, TankConfig):
            buttons.append(BoostButton(coordinator, ButtonEntityDescription(key="boost"), config))
        async_add_entities(buttons, config_subentry_id=config.id)
    add_for_appliances(
        coordinator,
        async_add_entities,
        lambda appliance: [
            RunButton(coordinator, description, appliance)
            for description in APPLIANCE_BUTTONS
            if description.exists_fn(appliance)
        ],
    )


class ReplanButton(PlateauEntity, ButtonEntity):
    """The button that makes a new plan."""

    @override
    async def async_press(self) -> None:
        await async_replan(self.coordinator)


class PeakButton(PlateauEntity, ButtonEntity):
    """A button that finds the billed peak again: from the meter's history, or from now on."""

    @override
    async def async_press(self) -> None:
        reset = self.entity_description.key == "reset_peak"
        await self.coordinator.accountant.async_find_peaks_again(reset=reset)
        self.coordinator.async_update_listeners()
        self.coordinator.async_replan_soon()


class BoostButton(HeatEntity, ButtonEntity):
    """The button that heats a tank until it is full. It ends a manual override."""

    @override
    async def async_press(self) -> None:
        with user_change(self.coordinator) as now:
            if not (self.coordinator.ledger.enabled and self.record.automatic):
                raise InputError("not_in_charge")
            self.record.boost_until, self.actuator.override_until = now + BOOST_LASTS, None


class ResetHeatButton(HeatEntity, ButtonEntity):
    """The button that forgets a tank's or a zone's history and model."""

    @override
    async def async_press(self) -> None:
        with user_change(self.coordinator) as now:
            self.record.forget(now)


class RunButton(ApplianceEntity, ButtonEntity):
    """A button that acts on an appliance's run."""

    entity_description: PlateauButtonEntityDescription

    @override
    async def async_press(self) -> None:
        with user_change(self.coordinator) as now:
            self.entity_description.press_fn(
                self.appliance, self.record, now, self.coordinator.home.zone
            )
