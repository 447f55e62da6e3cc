"""Searches for inspection schedules."""
