"""A production line whose truth is known: `world` is what exists, `moves` what people do to it,
and `promises` what must hold meanwhile."""
