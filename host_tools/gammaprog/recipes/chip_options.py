"""What a recipe or a user says about a chip, beside its name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True, kw_only=True)
class ChipOptions:
    """The arguments of `Dongle.chip`. None means that nothing was said."""

    addr: int | None = None
    blank: int | None = None
    eeprom: str | None = None
    layout: str | None = None
    store_khz: int | None = None
    force: bool = False

    @classmethod
    def from_text(cls, text: Mapping[str, str]) -> Self:
        """From the form that files, the wire and `Recipe.options` have."""
        return cls(
            addr=int(text["addr"], 0) if "addr" in text else None,
            blank=int(text["blank"]) if "blank" in text else None,
            eeprom=text.get("eeprom"),
            layout=text.get("layout"),
            store_khz=int(text["store_khz"]) if "store_khz" in text else None,
            force="force" in text,
        )

    def as_text(self) -> dict[str, str]:
        """The options that were given. A recipe's hash depends on this spelling."""
        text = {
            "addr": None if self.addr is None else hex(self.addr),
            "blank": None if self.blank is None else str(self.blank),
            "eeprom": self.eeprom,
            "layout": self.layout,
            "store_khz": None if self.store_khz is None else str(self.store_khz),
            "force": "true" if self.force else None,
        }
        return {key: value for key, value in text.items() if value is not None}

    def updated(self, text: Mapping[str, str]) -> Self:
        """These options, with those in `text` put in their place."""
        return self.from_text({**self.as_text(), **text})
