"""A study in memory, and the questions that are asked of one outside the workflow."""
