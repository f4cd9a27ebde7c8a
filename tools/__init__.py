"""Tools for those who work on Plateau."""
