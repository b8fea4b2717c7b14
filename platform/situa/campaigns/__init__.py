"""Labelled data collection: what a participant says they are doing, and when."""
