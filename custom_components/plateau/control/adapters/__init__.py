"""Turns entities into observations and commands into calls. Only it knows devices' habits."""
