"""What Plateau will do with an appliance that has just been added."""

from homeassistant.core import HomeAssistant

from ....control.adapters.activity import async_text
from ....settings.home import HomeConfig
from ..config import Appliance, Control
from ..presets import Kind


def what_happens_next(hass: HomeAssistant, home: HomeConfig, appliance: Appliance) -> str:
    """Return a sentence or two, in Home Assistant's language."""
    keys = [_when(appliance)]
    state = hass.states.get(appliance.switch or "")
    is_on = state is not None and state.state == "on"
    if home.watch_only:
        keys = ["watching"]
    elif appliance.control is Control.ADVICE:
        keys = ["advice"]
    elif is_on and appliance.can_pause and appliance.kind is not Kind.DIMMABLE:
        keys.insert(0, "off_now")
    return " ".join(async_text(hass, f"common.next_{key}") for key in keys)


def _when(appliance: Appliance) -> str:
    if appliance.load_and_forget:
        return "load_and_forget"
    if appliance.ready_sensor:
        return "plugged_in" if appliance.kind is Kind.FLEXIBLE else "ready"
    if appliance.daily:
        return "daily"
    return "programme" if appliance.switch and not appliance.can_pause else "on_request"
