"""From tables to the study's records: cleaned, checked against each other, and loaded as `Inputs`."""
