"""A production line: scans, what a serial's history allows, fixtures, and the shift."""

from ..records.record import Record
from ..records.store import Records
from .fixture import Fixture
from .station import Station

__all__ = ["Fixture", "Record", "Records", "Station"]
