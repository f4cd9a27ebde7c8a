"""A folder for each kind of device, and what all kinds share."""
