"""An appliance's state machine. It is pure, and needs no Home Assistant."""
