"""The browsable reference of the REST routes."""
