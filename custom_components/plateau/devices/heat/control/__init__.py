"""The live control of tanks and zones. docs/heat.md describes it."""
