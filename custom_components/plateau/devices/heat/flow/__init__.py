"""The forms of tanks and zones."""
