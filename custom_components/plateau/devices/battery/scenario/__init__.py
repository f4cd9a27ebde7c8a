"""Batteries in a scenario, and their plans as modes."""
