"""A production line: its station, its fixtures and its records."""

from ..records.record import Record
from ..records.store import Records
from .fixture import Fixture
from .station import Station

__all__ = ["Fixture", "Record", "Records", "Station"]
