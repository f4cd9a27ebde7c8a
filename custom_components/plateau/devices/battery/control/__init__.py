"""What a battery should do now. It needs no Home Assistant."""
