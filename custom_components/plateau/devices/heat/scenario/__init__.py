"""Tanks and zones as the thermal stores of a scenario."""
