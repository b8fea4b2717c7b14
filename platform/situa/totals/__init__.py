"""Each patient's episodes and daily totals, kept ready. All of it can be counted again from the results."""
