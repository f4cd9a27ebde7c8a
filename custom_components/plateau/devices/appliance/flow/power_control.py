"""Works out the real range and steps of an appliance's power control."""

import math
import re

from homeassistant.core import HomeAssistant, split_entity_id

from ....const import CONF_ONE_PHASE_OPTION, CONF_POWER_CONTROL, CONF_THREE_PHASE_OPTION
from ....control.adapters.entities import SELECT_DOMAINS, modes_of
from ....exceptions import InputError
from ....flows.fields import Data
from ....sources.readings import kw_per_unit
from ..presets import Kind
from .prefill import async_is_in_amps

# Cars do not charge below this.
_LEAST_AMPS = 6
# Finer steps than this make no difference to a plan.
_FINEST_STEP_KW = 0.05
_PHASE_WORDS = {
    CONF_ONE_PHASE_OPTION: r"^[^3]*(1|one|single|mono)[^3]*$",
    CONF_THREE_PHASE_OPTION: r"^[^1]*(3|three|tri)[^1]*$",
}


def read_power_control(hass: HomeAssistant, kind: Kind, data: Data, stored: Data) -> Data:
    """Return the control's data, with the powers rounded into its steps. An action takes amps."""
    entity_id = data.get("dial_entity")
    state = hass.states.get(entity_id) if entity_id else None
    limits = dict(state.attributes) if state else {}
    in_amps = entity_id is None or (state is not None and async_is_in_amps(hass, entity_id))
    unit = limits.get("unit_of_measurement") or ("A" if in_amps else "")
    per_amp = data.get("volts", 230) * int(data.get("phases", 1)) / 1000
    by_unit = {"A": per_amp, "%": data["power_kw"] / 100}
    before = stored.get(CONF_POWER_CONTROL, {})
    if (before.get("entity_id"), stored.get("power_kw")) == (entity_id, data["power_kw"]):
        # The stored power is that at the control's maximum, which may be under 100%.
        by_unit["%"] = before.get("kw_per_unit", by_unit["%"])
    if not (unit_kw := by_unit.get(unit) or (state and kw_per_unit(state))):
        raise InputError("bad_dial", entity=entity_id)
    step_kw = (limits.get("step") or 1) * unit_kw
    if kind is Kind.FLEXIBLE:
        step_kw *= math.ceil(max(_FINEST_STEP_KW, per_amp * (unit == "A")) / step_kw - 1e-6)
    least = max(limits.get("min", 0), _LEAST_AMPS * (unit == "A")) * unit_kw
    least = max(least, data.get("min_kw", 0), step_kw * (kind is Kind.FLEXIBLE))
    most = min(data["power_kw"] * 1.01, limits.get("max", math.inf) * unit_kw)
    return {
        "power_kw": round(max(1, math.floor(most / step_kw + 1e-6)) * step_kw, 6),
        CONF_POWER_CONTROL: {
            "entity_id": entity_id,
            "kw_per_unit": unit_kw,
            "step_kw": round(step_kw, 6),
            "min_kw": round(math.ceil(least / step_kw - 1e-6) * step_kw, 6),
        },
    }


def read_phase_switch(hass: HomeAssistant, data: Data) -> Data:
    """Return a select's options for one and for three phases. A switch has none."""
    per_amp = 3 * data.get("volts", 230) / 1000
    unit_kw = data.get(CONF_POWER_CONTROL, {}).get("kw_per_unit", 0)
    if not math.isclose(unit_kw, per_amp):
        raise InputError("phase_switch_needs_three")
    if split_entity_id(entity_id := data["phase_switch"])[0] not in SELECT_DOMAINS:
        return {}
    found = {
        key: [x for x in modes_of(hass.states.get(entity_id)) if re.search(words, x, re.IGNORECASE)]
        for key, words in _PHASE_WORDS.items()
    }
    if not all(found.values()):
        raise InputError("bad_phase_switch", entity=entity_id)
    return {key: options[0] for key, options in found.items()}
