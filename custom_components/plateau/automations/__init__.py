"""The Home Assistant automations that Plateau creates."""
