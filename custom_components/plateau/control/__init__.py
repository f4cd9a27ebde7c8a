"""Runs, the ledger that records them, and switching."""
