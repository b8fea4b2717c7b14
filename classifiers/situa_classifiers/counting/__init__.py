"""The `templates` activity model: it knows movements by their shape, and counts them."""
