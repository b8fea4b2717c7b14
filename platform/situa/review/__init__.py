"""What follows a labelling session: the loggers' files, their alignment, the review and its approval."""
