"""Homes that flatten their street together. docs/neighbourhoods.md has the protocol."""
