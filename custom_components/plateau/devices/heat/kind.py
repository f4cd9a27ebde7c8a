"""Tanks and zones, for the registry."""

from ...const import SUBENTRY_TANK, SUBENTRY_ZONE
from ...timeline import HOUR
from ..kind import DeviceKind, Feed, SubentryType
from .config import TankConfig, ZoneConfig
from .device import HeatDevice
from .entities import ENTITIES, heat_row
from .flow.tank import TankFlow
from .flow.zone import ZoneFlow
from .savings import adopt_models, more_if_left_alone_kw, review_heat
from .scenario.draft import heat_part, heat_series
from .scenario.store import past_heat_kw

HEAT = DeviceKind[TankConfig | ZoneConfig](
    subentries={
        SUBENTRY_TANK: SubentryType(TankFlow, TankConfig.from_data),
        SUBENTRY_ZONE: SubentryType(ZoneFlow, ZoneConfig.from_data),
    },
    # A shared compressor serves its tank first, so tanks are scheduled first.
    configs=lambda home: sorted(home.heat, key=lambda x: isinstance(x, ZoneConfig)),
    device=HeatDevice,
    entities=ENTITIES,
    linked_entity=lambda config: config.control,
    part=heat_part,
    past_kw=past_heat_kw,
    plan_life=HOUR,
    more_if_left_alone_kw=more_if_left_alone_kw,
    review=review_heat,
    adopt_review=adopt_models,
    series=heat_series,
    feed=Feed("heat", "heat_state", heat_row),
)
