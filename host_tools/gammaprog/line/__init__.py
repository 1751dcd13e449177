"""A production line: the rules for one panel, fixtures that run side by side, and records."""

from .fixture import Fixture
from .record import Record
from .records import Records
from .station import Station

__all__ = ["Fixture", "Record", "Records", "Station"]
