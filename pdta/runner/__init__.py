"""Runs a study as a Snakemake workflow: decides what must rerun, guards the folder, and keeps the history."""
