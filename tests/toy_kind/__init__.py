"""A whole kind of device, made without changing the integration: a pond fountain."""
