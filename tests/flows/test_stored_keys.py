"""The appliance's form and its settings spell their keys alike."""

from custom_components.plateau.devices.appliance.config import Appliance
from custom_components.plateau.devices.appliance.flow import form
from custom_components.plateau.devices.appliance.presets import PRESETS

# The form turns these into the power control's data.
CONVERTED = {"dial_entity", "volts"}


class Watched(dict):
    """Stored data that notes which keys are looked up."""

    def __init__(self, data, seen):
        super().__init__(data)
        self.seen = seen

    def __contains__(self, key):
        self.seen.add(key)
        return super().__contains__(key)

    def __getitem__(self, key):
        self.seen.add(key)
        return super().__getitem__(key)

    def get(self, key, default=None):
        self.seen.add(key)
        return super().get(key, default)


def test_the_settings_read_every_optional_field_of_the_form():
    seen = set()
    data = {
        **PRESETS["car"].defaults,
        "preset": "car",
        "kind": "flexible",
        "control": "direct",
        "windows": [],
        "soc_sensor": "sensor.soc",
        "capacity_kwh": 60,
        "dial": {"kw_per_unit": 0.23, "step_kw": 0.23, "min_kw": 1.38},
    }
    Appliance.from_data("id", "Car", Watched(data, seen))
    offered = {key for kind in form._SECTIONS.values() for keys in kind.values() for key in keys}
    assert offered - seen == CONVERTED
