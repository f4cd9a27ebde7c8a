"""The forms of an appliance."""
