"""Meters: their history, their live readings and the forecast made from them."""
