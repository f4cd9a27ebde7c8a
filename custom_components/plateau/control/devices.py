"""Makes a home's devices from its settings, and keeps those that a reload has not changed."""

import logging
from datetime import datetime
from typing import Any, NamedTuple, override

from ..devices.actuator import Parameters
from ..devices.base import Device, Kinds, Site
from ..issue_manager import Issue
from ..settings.home import HomeConfig
from ..timeline import MINUTE

_LOGGER = logging.getLogger(__name__)

# It may be a heater's relay, which its owner switches off again in order to drain the tank.
_CAUTIOUS = Parameters(echo=MINUTE, falls_back=False, relative_tolerance=0.02)


class _Owner(NamedTuple):
    id: str
    name: str


class _Leftovers(Device[_Owner]):
    """Controls that no device uses any more, and that have yet to be put back."""

    def __init__(self, site: Site, config: _Owner) -> None:
        super().__init__(site, config)
        self.id = f"{config.id}_leftovers"

    @override
    def issues(self, now: datetime) -> dict[str, Issue]:
        # Whoever has just deleted a device should hear at once that it is out of reach.
        offline = (x for x in self.drivers if x.is_stranded and not x.actuator.is_reachable)
        at_once = {f"control_{self.drivers.index(x)}": x.not_put_back() for x in offline}
        return super().issues(now) | at_once


def set_up_devices(site: Site, settings: HomeConfig | None, kinds: Kinds) -> None:
    """Give the site the devices of these settings. With none, it gets only what to put back."""
    before, devices = site.devices, dict[str, Device[Any]]()
    for record in () if before else site.ledger.controls:
        record.actuator.forget_readings()
    for kind in kinds:
        for config in kind.configs(settings) if settings else ():
            old = before.get(config.id)
            devices[config.id] = old if old and old.config == config else kind.device(site, config)
    for key, old in before.items():
        if devices.get(key) is not old:
            try:
                old.retire(devices.get(key))
            except Exception:  # One device must not keep the others from being handed back.
                _LOGGER.exception("Could not let go of %r", old.config.name)
    site.devices, site.ledger.inherited = devices, {}
    _adopt_leftovers(site, forget_others=settings is not None)


def _adopt_leftovers(site: Site, *, forget_others: bool) -> None:
    ledger = site.ledger
    used = {driver.control.key for x in site.devices.values() for driver in x.drivers}
    unused = [x for x in ledger.controls if x.control.key not in used]
    # All controls of such a device are kept, since one may be the others' trigger button.
    owners = {x.device_id: x.name for x in unused if x.actuator.original is not None}
    if forget_others:
        ledger.controls = [x for x in ledger.controls if x not in unused or x.device_id in owners]
    for device_id, name in owners.items():
        device = _Leftovers(site, _Owner(device_id, name))
        for record in (x for x in unused if x.device_id == device_id):
            device.add_control(record.control, _CAUTIOUS)
        site.devices[device.id] = device
