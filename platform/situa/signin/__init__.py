"""Guards signing in: limits on attempts, second factors, and resetting a password."""
