"""The options flow: planning settings, and shortcuts to the steps of Reconfigure."""

import probatio
from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigFlowResult,
    FlowType,
    OptionsFlow,
)
from homeassistant.helpers.selector import BooleanSelector
from probatio import Optional, Required

from ..const import CONF_BELOW_BASELINE_PEAK, CONF_SIDEBAR, CONF_WEIGHTS, DOMAIN
from ..scheduling.goals import GOAL_WEIGHTS
from ..settings.home import DEFAULT_OPTIONS, Goal
from .fields import choice, folded, number
from .forms import Data, Schema, show

# The steps of Reconfigure.
PARTS = ("tariff", "export", "charge_shapes", "charges", "home")
_PART, _PLANNING = "part", "planning"


class PlateauOptionsFlow(OptionsFlow):
    """The choice of what to change. All but the planning settings are Reconfigure's forms."""

    async def async_step_init(self, user_input: Data | None = None) -> ConfigFlowResult:
        if user_input is None:
            schema = {Optional(_PART): choice(_PART, (*PARTS, _PLANNING), listed=True)}
            return await show(self, "init", schema, {_PART: PARTS[0]}, takes_more=True)
        if _PART not in user_input:
            # Scripts send the planning settings straight to this step.
            options = probatio.Schema(_options_schema(self.config_entry))(user_input)
            return await self.async_step_planning(options)
        if user_input[_PART] == _PLANNING:
            return await self.async_step_planning()
        flows, entry_id = self.hass.config_entries.flow, self.config_entry.entry_id
        menu = await flows.async_init(
            DOMAIN, context={"source": SOURCE_RECONFIGURE, "entry_id": entry_id}
        )
        await flows.async_configure(menu["flow_id"], {"next_step_id": user_input[_PART]})
        result = self.async_abort(reason="reconfigure")
        result["next_flow"] = (FlowType.CONFIG_FLOW, menu["flow_id"])
        return result

    async def async_step_planning(self, user_input: Data | None = None) -> ConfigFlowResult:
        entry = self.config_entry
        if user_input is None:
            return await show(self, _PLANNING, _options_schema(entry), entry.options)
        weights, goal = user_input.get(CONF_WEIGHTS), entry.data["goal"]
        weights = weights if any((weights or {}).values()) else None
        if weights and weights != entry.options.get(CONF_WEIGHTS):
            goal = Goal.CUSTOM.value
        elif not weights and goal == Goal.CUSTOM:
            goal = Goal.BALANCED.value
        data = {**entry.data, "goal": goal}
        self.hass.config_entries.async_update_entry(entry, data=data, options=user_input)
        return self.async_create_entry(data=user_input)


def _options_schema(entry: ConfigEntry) -> Schema:
    now = {**DEFAULT_OPTIONS, **entry.options}
    required = {
        "slot_minutes": choice("slot_minutes", ("5", "15", "30", "60")),
        "horizon_hours": number(24, 48, "h", whole=True),
        "time_limit_seconds": number(1, 300, "s", whole=True),
    }
    weights: Schema = {Optional(term): number(0, 1000) for term in GOAL_WEIGHTS[Goal.BALANCED]}
    weights[Optional("goal_programming")] = BooleanSelector()
    return {
        Required(CONF_SIDEBAR, default=now.get(CONF_SIDEBAR, True)): BooleanSelector(),
        **{Required(key, default=now[key]): field for key, field in required.items()},
        Optional(CONF_BELOW_BASELINE_PEAK): BooleanSelector(),
        Optional("ramp_kw"): number(0.1, 1000, "kW"),
        Optional(CONF_WEIGHTS): folded(weights),
    }
