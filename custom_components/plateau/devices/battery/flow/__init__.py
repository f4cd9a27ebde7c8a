"""The forms of a battery."""
