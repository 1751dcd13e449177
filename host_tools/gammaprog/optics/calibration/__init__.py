"""Bringing one panel's taps to their target, and reading its light after the burn."""
