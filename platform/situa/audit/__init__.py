"""Who has seen or exported each patient's data."""
