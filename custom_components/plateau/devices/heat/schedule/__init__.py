"""Chooses the settings of a tank or a zone over time, in a few blocks a day."""
