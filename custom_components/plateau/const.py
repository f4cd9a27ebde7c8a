"""Names that are shared. Users' automations rely on those of the events."""

from typing import Final

DOMAIN: Final = "plateau"

SUBENTRY_APPLIANCE: Final = "appliance"
SUBENTRY_BATTERY: Final = "battery"
SUBENTRY_INVITATION: Final = "invitation"
SUBENTRY_NEIGHBOURHOOD: Final = "neighbourhood"
SUBENTRY_SOLAR: Final = "solar"
SUBENTRY_TANK: Final = "tank"
SUBENTRY_ZONE: Final = "zone"

EVENT_RUN_STARTED: Final = "plateau_run_started"
EVENT_RUN_ENDED: Final = "plateau_run_ended"
EVENT_COMMAND: Final = "plateau_command"

NET_METERING: Final = "net_metering"

SIGNAL_UPDATED: Final = "plateau_updated"
SIGNAL_DEVICE_UPDATED: Final = "plateau_updated_{}"

# Stored keys that are read far from their form, or that keep an older name. All other keys are
# written out, in the form and in the settings class that reads it.
CONF_BELOW_BASELINE_PEAK: Final = "below_habit_peak"
CONF_CHARGES: Final = "charges"
CONF_OVERRIDE_MINUTES: Final = "hand_minutes"
CONF_POWER_CONTROL: Final = "dial"
CONF_POWER_CONTROL_ACTION: Final = "dial_action"
CONF_POWER_CONTROL_MINUTES: Final = "dial_minutes"
CONF_SIDEBAR: Final = "sidebar"
CONF_TOKEN_HASH: Final = "token_hash"
CONF_WEIGHTS: Final = "weights"
