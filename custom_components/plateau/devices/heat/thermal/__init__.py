"""Fits thermal models of rooms and tanks, in numpy. docs/heat.md has the method."""
