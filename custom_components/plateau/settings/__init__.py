"""What the user set up, as typed values. Nothing here imports Home Assistant."""
