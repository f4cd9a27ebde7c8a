"""Turns the export limit down while exporting costs money, and puts it back."""

from datetime import datetime
from typing import override

from ...control.adapters.controls import nearest_number
from ...state.controls import Control, ControlType
from ..actuator import Parameters, Target
from ..base import Device, Grant, Site, Write
from .config import SolarConfig


class SolarDevice(Device[SolarConfig]):
    """Panels, with or without an export limit."""

    def __init__(self, site: Site, config: SolarConfig) -> None:
        super().__init__(site, config)
        if config.export_control:
            self.add_control(Control(ControlType.NUMBER, config.export_control), Parameters())

    @override
    def decide(self, grant: Grant, now: datetime) -> Write | None:
        hass, ledger = self.site.hass, self.site.ledger
        if not (ledger.enabled and any(now in period for period in ledger.curtailment)):
            return self.drive({x: Target() for x in self.drivers}, "common.cause_export_pays", now)
        lowest = {x: Target(nearest_number(hass, x.control.entity_id, 0)) for x in self.drivers}
        return self.drive(lowest, "common.cause_export_costs", now)
