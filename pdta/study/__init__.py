"""A study as the user wrote it: the config, its tables, and the checks on both."""
