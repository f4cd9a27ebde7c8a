"""Names that are shared. Users' automations rely on those of the events."""

from typing import Final

DOMAIN: Final = "plateau"

SUBENTRY_APPLIANCE: Final = "appliance"
SUBENTRY_BATTERY: Final = "battery"
SUBENTRY_INVITATION: Final = "invitation"
SUBENTRY_NEIGHBOURHOOD: Final = "neighbourhood"
SUBENTRY_SOLAR: Final = "solar"

EVENT_RUN_STARTED: Final = "plateau_run_started"
EVENT_RUN_ENDED: Final = "plateau_run_ended"

SIGNAL_UPDATED: Final = "plateau_updated"
