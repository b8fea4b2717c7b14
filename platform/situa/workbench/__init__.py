"""Where an expert builds a scenario: drafts, the editor, and publishing."""
