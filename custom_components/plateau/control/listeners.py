"""The callbacks from the controller to the rest of the integration."""

from collections.abc import Callable, Collection
from datetime import datetime
from typing import NamedTuple


class Listeners(NamedTuple):
    """The callbacks that refresh entities, request a new plan, and pass data in and out.

    `on_update` takes the ids of the devices whose entities to refresh, or None for all. The home's
    id is that of its config entry. `on_battery` takes a battery's id, its setpoint in kW, and
    whether it is out of self-consumption. `outdoors` returns a weather entity's temperature in °C
    and a measure of sunshine. `reason_of` returns why a run is planned as it is.
    """

    on_update: Callable[[Collection[str] | None], None] = lambda _: None
    on_outdated: Callable[[], None] = lambda: None
    on_battery: Callable[[str, float, bool, datetime], None] = lambda *_: None
    outdoors: Callable[[str, datetime], tuple[float | None, float]] = lambda *_: (None, 0.0)
    reason_of: Callable[[str], str | None] = lambda _: None
