"""What the rules need to know, looked up in the records."""

from typing import NamedTuple

from ..procedure.identity.hold import Hold
from ..recipes.recipe import Recipe
from ..records.record import Record
from ..records.serials import serial_key
from ..records.store import Records
from .labels import Label
from .rules import Case, Seen


class Rework(NamedTuple):
    """`after_id` is the last record's from before it began."""

    reason: str
    after_id: int


class History(NamedTuple):
    """The `records`, as one run of a station under `recipe` sees them."""

    records: Records
    recipe: Recipe
    rework: Rework | None

    def case(self, label: Label, *, simulated: bool) -> Case:
        """Simulated panels and real ones have histories of their own."""
        # Before the recipe had a label_pattern, the whole label was the serial.
        history = self.records.history([label.serial, label.whole], simulated=simulated)
        passes = [number for number, each in history.items() if each.outcome == "pass"]
        # A serial that has passed since the rework began has been scanned twice.
        is_rework = self.rework is not None and max(passes, default=0) <= self.rework.after_id
        attempts = list(history.values())
        return Case(serial=label.serial, history=attempts, recipe=self.recipe, is_rework=is_rework)

    def seen(self, label: Label, record: Record, hold: Hold) -> Seen:
        """The panel of `hold`, which has been scanned as `label` for the attempt `record`."""
        records, own_keys = self.records, {serial_key(label.serial), serial_key(label.whole)}

        def is_own(other: Record) -> bool:
            return serial_key(other.serial) in own_keys

        previous = records.last_recognised_at(record.dongle)
        last_scan = records.latest_at(record.dongle, refused=True)
        banks = [hold.memory(bank) for bank in self.recipe.banks]
        passes = (records.left_by(codes, record.simulated) for codes in banks)
        return Seen(
            memory=hold.memories,
            is_marked=hold.has_parting_mark,
            previous=None if previous and is_own(previous) else previous,
            was_told_to_reseat=bool(
                last_scan and is_own(last_scan) and last_scan.cause == "same_panel"
            ),
            unfinished=[each for each in records.burns_without_a_pass(record) if not is_own(each)],
            passed_as=next(filter(None, passes), None),
            is_like_new=all(
                records.panels_arrive_with(codes, record.simulated)
                for codes in hold.memories.values()
            ),
        )
