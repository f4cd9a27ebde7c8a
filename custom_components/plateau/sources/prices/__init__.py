"""Prices from other integrations."""
