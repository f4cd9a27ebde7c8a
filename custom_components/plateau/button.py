"""Buttons to replan, and to request, start or skip a run."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, tzinfo

from homeassistant.components.button import ButtonEntity, ButtonEntityDescription
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .actions.plans import async_replan
from .control.requests import request_run, run_now, skip_run
from .coordinator import PlateauConfigEntry
from .entity import ApplianceEntity, HomeEntity, add_for_appliances, user_change
from .settings.appliance import Appliance
from .state.ledger import ApplianceRecord
from .state.records import Learned

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class Description(ButtonEntityDescription):
    """A button that changes an appliance's record."""

    press: Callable[[Appliance, ApplianceRecord, datetime, tzinfo], object]


def _forget(_: Appliance, record: ApplianceRecord, now: datetime, zone: tzinfo) -> None:
    record.learned = Learned(until=now)
    record.control.charge.intake_kw, record.control.switch.self_switching = None, False


APPLIANCE_BUTTONS = (
    Description(key="request_run", press=request_run),
    Description(key="run_now", press=run_now),
    Description(
        key="skip", press=lambda appliance, record, now, _: skip_run(appliance, record, now)
    ),
    Description(key="reset_learning", entity_category=EntityCategory.CONFIG, press=_forget),
)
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
    add_for_appliances(
        coordinator,
        async_add_entities,
        lambda appliance: [
            RunButton(coordinator, description, appliance)
            for description in APPLIANCE_BUTTONS
            if appliance.power_sensor or appliance.car or description.key != "reset_learning"
        ],
    )


class ReplanButton(HomeEntity, ButtonEntity):
    """Makes a new plan."""

    async def async_press(self) -> None:
        await async_replan(self.coordinator)


class PeakButton(HomeEntity, ButtonEntity):
    """Finds the billed peak again: from the meter's history, or only from now on."""

    async def async_press(self) -> None:
        reset = self.entity_description.key == "reset_peak"
        await self.coordinator.accountant.async_find_peaks_again(reset=reset)
        self.coordinator.async_update_listeners()
        self.coordinator.async_replan_soon()


class RunButton(ApplianceEntity, ButtonEntity):
    """Acts on an appliance's run."""

    entity_description: Description

    async def async_press(self) -> None:
        with user_change(self.coordinator) as now:
            self.entity_description.press(
                self.appliance, self.record, now, self.coordinator.home.zone
            )
