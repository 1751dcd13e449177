"""Meters and pattern sources, their faults, and what is known of their fitness."""
