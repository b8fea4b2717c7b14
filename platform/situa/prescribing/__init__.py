"""The expert's patients: inviting, prescribing, moving to a new version."""
