"""Is this the same panel? The chips have no serial number, so the answer is always inferred.

- `hold`: while a panel keeps its power, it is known by a register that differs from its memory.
- `trace`: after that, it is known only by what a burn has left in its memory.
- `stamps`: codes that outlast their panel, as in an editor, say whose they are by both of those.
"""
