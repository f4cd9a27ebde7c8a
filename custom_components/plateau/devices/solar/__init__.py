"""Solar panels."""
