"""Recordings that arrive as files, or as pushes from Sensor Logger."""
