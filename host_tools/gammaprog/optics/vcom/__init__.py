"""Finding one panel's VCOM, with a meter or by eye."""
