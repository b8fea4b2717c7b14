"""A patient's data is theirs: export, import, erasure, and how long raw signal stays."""
