"""For whoever runs the server: checks, readiness, metrics, logs and backups."""
