"""The gauge check: whether the meter, the patterns and the backlight can be trusted."""
