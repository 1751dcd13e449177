"""A scan that is turned away, through no fault of the panel."""

from typing import NamedTuple

from ..records.record import Cause, Subcause


class Refusal(NamedTuple):
    """`reason` tells the operator what to do. With `needs_reseating`, the panel gets a mark."""

    cause: Cause
    reason: str
    subcause: Subcause | None = None
    needs_reseating: bool = False
