"""Tries a draft on recordings before it is published."""
