"""The events of a run."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from ...const import DOMAIN
from ...timeline import MINUTE, energy_kwh
from .config import Appliance
from .runs import Run


@callback
def fire_run_event(
    hass: HomeAssistant, event: str, entry: ConfigEntry, appliance: Appliance, run: Run
) -> None:
    """Fire the event for a run that has started or ended."""
    device = dr.async_get(hass).async_get_device_by_identifier(
        (DOMAIN, appliance.id), entry.entry_id
    )
    data: dict[str, object] = {
        "config_entry_id": entry.entry_id,
        "device_id": device.id if device else None,
        "appliance": appliance.name,
        "run_id": run.id,
        "finish_by": run.deadline.isoformat(),
    }
    if run.outcome:
        data["outcome"] = run.outcome.value
        data["late"] = run.late
        data["minutes"] = round(run.time_on / MINUTE, 1)
        data["energy_kwh"] = round(energy_kwh(run.delivered), 3)
    if run.missing:
        data["missing_minutes"] = run.missing.minutes
        data["missing_kwh"] = run.missing.kwh
        data["reason"] = run.missing.reason.value
    hass.bus.async_fire(event, data)
