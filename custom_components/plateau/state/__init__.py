"""What a home stores: its runs, results and the state of control, and how that is kept."""
