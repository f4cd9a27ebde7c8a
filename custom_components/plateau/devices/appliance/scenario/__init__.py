"""Appliances' runs as the loads of a scenario."""
