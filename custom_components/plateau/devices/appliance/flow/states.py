"""The form that asks which of an entity's states or options is meant."""

from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant, split_entity_id
from homeassistant.helpers import selector
from probatio import Optional, Required

from ....control.adapters.entities import BINARY_DOMAINS, SELECT_DOMAINS
from ....exceptions import InputError
from ....flows.forms import Data, Schema

# Each question, and the entity that it is about.
_SOURCES = {
    "ready_states": "ready_sensor",
    "running_states": "running_sensor",
    "start_option": "start_entity",
    "stop_option": "stop_entity",
}


def states_schema(hass: HomeAssistant, data: Data, known: Data) -> Schema:
    """Return a field for each chosen entity that is not simply on or off, or pressed."""
    schema: Schema = {}
    for key, source in _SOURCES.items():
        domain = split_entity_id(data[source])[0] if source in data else None
        is_list = key.endswith("_states")
        needs_no_answer = domain in BINARY_DOMAINS if is_list else domain not in SELECT_DOMAINS
        if domain is None or needs_no_answer:
            continue
        before = known.get(key) if known.get(source) == data[source] else None
        chosen = [before] if isinstance(before, str) else before or []
        field = selector.SelectSelector(
            {
                "options": _offered(hass, data[source], chosen),
                "multiple": is_list,
                "custom_value": True,
                "mode": selector.SelectSelectorMode.DROPDOWN,
            }
        )
        # The frontend fills a required choice with its first option, which is likely "idle".
        schema[Required(key, default=before) if before else Optional(key)] = field
    return schema


def read_states(schema: Schema, form: Data, data: Data, known: Data) -> Data:
    """Return the answers to store, plus the states of a known sensor that mean "unknown"."""
    for key in map(str, schema):
        answer = form.get(key, "")
        if not any(x.strip() for x in ([answer] if isinstance(answer, str) else answer)):
            raise InputError("no_states", entity=data[_SOURCES[key]])
    same = any(known.get(_SOURCES[key]) == data[_SOURCES[key]] for key in form)
    return form | {key: known[key] for key in ("unknown_states",) if same and key in known}


def _offered(hass: HomeAssistant, entity_id: str, chosen: list[str]) -> list[str]:
    state = hass.states.get(entity_id)
    listed = [*(state.attributes.get("options") or ()), state.state] if state else []
    options = dict.fromkeys(map(str, [*listed, *chosen]))
    return [x for x in options if x not in (STATE_UNAVAILABLE, STATE_UNKNOWN)]
