"""Lets the real integration live in simulated homes. See docs/simulator.md."""
