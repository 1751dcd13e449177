"""Bus edges against the BUF12840's Table 6. Rise and fall times are not emulated."""

from itertools import pairwise

# Least times in ns. Hold is the table's footnote for sharp edges.
FAST = {"period": 2500, "low": 1300, "high": 600, "setup": 100, "hold": 20, "condition": 100}
FAST["entry low"] = FAST["low"]
HIGH_SPEED = {"period": 294, "low": 160, "high": 60, "setup": 10, "hold": 10, "condition": 100}
BUS_FREE = 600
_MASTER_CODE_CLOCKS = 9
_ENTRY_CLOCK = 10  # of the first repeated START. Devices are in Fast mode until it has risen.


def intervals(edges):
    """(mode's limits, name, ns) for each time that the table bounds. Edges are (us, scl, sda)."""
    rose = fell = data = start = stop = None
    clocks = 0
    for (_, was_scl, was_sda), (us, scl, sda) in pairwise([(0, 1, 1), *edges]):
        now, limits = us * 1000, FAST if clocks <= _MASTER_CODE_CLOCKS else HIGH_SPEED
        if scl > was_scl:
            clocks += 1
            limits = FAST if clocks <= _ENTRY_CLOCK else HIGH_SPEED
            yield limits, "entry low" if clocks == _ENTRY_CLOCK else "low", now - fell
            if clocks > 1:
                yield limits, "period", now - rose
            if data:
                yield limits, "setup", now - data
            rose, data = now, None
        elif scl < was_scl:
            yield (limits, "condition", now - start) if start else (limits, "high", now - rose)
            fell, start = now, None
        if sda != was_sda and not scl:
            data = now
            if was_scl == scl:  # a device answers on the edge itself; the master must wait
                yield limits, "hold", now - fell
        elif sda != was_sda:
            if clocks:
                yield limits, "condition", now - rose
            elif stop:
                yield {"free": BUS_FREE}, "free", now - stop
            start, stop, clocks = (None, now, 0) if sda else (now, stop, clocks)


def high_speed_faults(edges):
    return [
        f"{name} is {ns:.0f} ns, under {limits[name]}"
        for limits, name, ns in intervals(edges)
        if ns < limits[name] - 0.5
    ]
