"""Reading the panel in the fixture, for the rules to judge; and marking it for the next scan.

A panel that was burned gives itself away by its memory. Any other is left with one output changed
by one code. That mark lasts only until the panel loses power, as it does on leaving the fixture.
"""

from collections.abc import Mapping

from ..dongle import Dongle
from ..procedure.hold import Hold
from ..recipes.on_panel import reachable_banks
from ..records.record import Record
from ..records.serials import serial_key
from .attempt import Attempt
from .rules import Case, Seen

_MARKED_CHANNEL = 1  # not the first: the procedure's own mark is there, and a kill leaves it


def marked(codes: Mapping[str, int]) -> dict[str, int]:
    channel = list(codes)[_MARKED_CHANNEL]
    return {**codes, channel: codes[channel] ^ 1}


def leave_mark(dongle: Dongle) -> None:
    dongle.set(marked(dongle.acquire()), latch=True)


def banks_to_read(dongle: Dongle, case: Case) -> list[int | None]:
    """The recipe's; and those of the serial's earlier burns, where the fixture can reach them."""
    earlier = {bank for burn in case.burns for bank in burn.codes}
    return [*case.recipe.banks, *(bank for bank in reachable_banks(dongle) if bank in earlier)]


def look_up(attempt: Attempt, hold: Hold) -> Seen:
    records, record = attempt.records, attempt.record
    own_keys = {serial_key(attempt.label.serial), serial_key(attempt.label.whole)}

    def is_own(other: Record) -> bool:
        return serial_key(other.serial) in own_keys

    previous = records.last_recognised_at(record.dongle)
    last_scan = records.latest_at(record.dongle, refused=True)
    banks = [hold.memory(bank) for bank in attempt.recipe.banks]
    passes = (records.left_by(codes, record.simulated) for codes in banks)
    return Seen(
        memory=hold.memories,
        is_marked=hold.found == marked(hold.memory(None)),
        previous=None if previous and is_own(previous) else previous,
        was_told_to_reseat=bool(
            last_scan and is_own(last_scan) and last_scan.cause == "same_panel"
        ),
        unfinished=[each for each in records.burns_without_a_pass(record) if not is_own(each)],
        passed_as=next(filter(None, passes), None),
        is_like_new=all(
            records.panels_arrive_with(codes, record.simulated) for codes in hold.memories.values()
        ),
    )
