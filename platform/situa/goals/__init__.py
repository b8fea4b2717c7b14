"""A patient's goals and alert rules: the scenario's, as their care team has adjusted them."""
