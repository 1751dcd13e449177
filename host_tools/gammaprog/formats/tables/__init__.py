"""The second stage: every cell of a sheet gets a role, and then the table gets a verdict."""
