"""Follows the limit that a grid operator sets through an entity."""

from datetime import datetime

from homeassistant.const import STATE_OFF, STATE_ON
from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util

from .control.controller import Controller
from .sources.readings import sane_power_kw
from .state.records import GridEvent
from .timeline import HOUR

# Nothing says how long a limit will last. It also outlasts a dropout of its entity by this.
_ASSUMED_FOR = 2 * HOUR


@callback
def async_follow_grid_limit(hass: HomeAssistant, controller: Controller) -> None:
    """Keep an event in the ledger for as long as the entity shows a limit."""
    home, ledger, now = controller.home, controller.ledger, dt_util.utcnow()
    standing = next((x for x in ledger.events if x.is_live), None)
    state, kw = hass.states.get(home.limit_entity or ""), None
    if state and state.state in (STATE_ON, STATE_OFF):
        kw = home.reduced_limit_kw if state.state == STATE_ON else None
    elif home.limit_entity and (kw := sane_power_kw(state)) is None:
        return
    if kw is not None and not 0 <= kw < (home.limit_kw or float("inf")):
        kw = None
    if _is_current(standing, kw, now):
        return
    with controller.changing():
        ledger.events = [x for x in ledger.events if not x.is_live]
        if kw is not None:
            ledger.events.append(
                GridEvent(start=now, end=now + _ASSUMED_FOR, limit_kw=kw, is_live=True)
            )


def _is_current(event: GridEvent | None, kw: float | None, now: datetime) -> bool:
    if event is None:
        return kw is None
    return event.limit_kw == kw and event.end - now > _ASSUMED_FOR / 2
