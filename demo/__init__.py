"""A real Home Assistant with a simulated home. Start it with scripts/demo."""
