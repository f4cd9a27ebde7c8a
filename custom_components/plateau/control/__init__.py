"""Follows the plan: observations come in through the adapters, and commands go out through them."""
