"""Puts loggers on the clock of the phone that made the labels, and labels their signals."""
