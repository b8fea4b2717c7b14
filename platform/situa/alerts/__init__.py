"""Tells the care team when a patient needs them."""
