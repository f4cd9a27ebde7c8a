"""Measurements of speed and quality. Each module has a script of its name."""
