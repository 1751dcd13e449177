"""The tuning page: edit a curve on the live panel, measure it, and burn it."""
