"""Tanks and zones, for the registry."""

from ...const import SUBENTRY_TANK, SUBENTRY_ZONE
from ...timeline import HOUR
from ..kind import DeviceKind, Feed, SubentryType
from .config import TankConfig, ZoneConfig
from .device import HeatDevice
from .entities import ENTITIES, heat_row
from .flow.tank import TankFlow
from .flow.zone import ZoneFlow
from .savings import adopt_models, review_heat
from .scenario.draft import heat_part, heat_series
from .scenario.store import past_heat_kw

HEAT = DeviceKind[TankConfig | ZoneConfig](
    subentries={
        SUBENTRY_TANK: SubentryType(TankFlow, TankConfig.from_data),
        SUBENTRY_ZONE: SubentryType(ZoneFlow, ZoneConfig.from_data),
    },
    configs=lambda home: home.heat,
    device=HeatDevice,
    entities=ENTITIES,
    linked_entity=lambda config: config.control,
    part=heat_part,
    past_kw=past_heat_kw,
    plan_life=HOUR,
    review=review_heat,
    adopt_review=adopt_models,
    series=heat_series,
    feed=Feed("heat", "heat_state", heat_row),
)
