"""Appliances, for the registry."""

from ...const import SUBENTRY_APPLIANCE
from ..kind import DeviceKind, Feed, SubentryType
from .config import Appliance
from .device import ApplianceDevice
from .entities import ENTITIES, appliance_row
from .flow.steps import ApplianceFlow
from .savings import adopt_records, review_appliances

APPLIANCE = DeviceKind[Appliance](
    subentries={SUBENTRY_APPLIANCE: SubentryType(ApplianceFlow, Appliance.from_data)},
    configs=lambda home: home.appliances.values(),
    device=ApplianceDevice,
    entities=ENTITIES,
    linked_entity=lambda appliance: appliance.device,
    review=review_appliances,
    adopt_review=adopt_records,
    feed=Feed("appliances", "state", appliance_row),
)
