"""Results as FHIR R4 and as IEEE 1752 data points."""
