"""Tells other systems of alerts, episodes and finished training."""
