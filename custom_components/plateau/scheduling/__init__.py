"""From the ledger to a scenario, and from its plan back to times. No Home Assistant here."""
