"""Appliances: programmes, loads with a run time, cars and dimmable loads."""
