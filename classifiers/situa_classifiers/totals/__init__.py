"""From results to what a clinician reads: episodes, a day's totals, and goals."""
