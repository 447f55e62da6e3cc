"""The config file: its schema, and the way from YAML text to it."""
