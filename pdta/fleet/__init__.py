"""The risk of each aircraft given its own history, and fleet totals."""
