"""Remembers the answers to uploads, so that sending one again changes nothing."""
