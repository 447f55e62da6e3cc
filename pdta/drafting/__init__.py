"""From a user's own files to a first config: what can be recognised is written, and the rest is marked."""
