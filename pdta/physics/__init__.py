"""Distributions, growth, geometry, strength and detection: arrays in, arrays out."""
