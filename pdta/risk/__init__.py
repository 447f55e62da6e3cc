"""Stage 2: recursive probability integration of an inspection schedule."""
