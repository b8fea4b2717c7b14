"""A patient's period on paper, and as CSV."""
