"""Libraries of gesture templates, shared and personal."""
