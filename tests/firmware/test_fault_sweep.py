"""Each passing fault, at every transfer of a burn and of a lock, against the four promises."""

import pytest

from gammaprog.sim.i2c import FAULTS, Fault
from support.rigs import SimRig, curve_for, pairs

# chip, how it is built, the bank, whether it was burned before, whether this is a lock
CASES = {
    "buf20820": ("buf20820", {}, None, False, False),
    "buf20820-mid-scale": ("buf20820", {"blank": 512}, None, False, False),
    "buf20820-lock": ("buf20820", {}, None, True, True),
    "buf20820-forced": ("buf20820", {"pointers": "any", "pullups": "panel"}, None, False, False),
    "buf08821a": ("buf08821a", {"sda_low": "eio"}, 1, True, False),
    "buf08821b": ("buf08821b", {"sequence": "dummy"}, None, False, False),
    "slow-store": ("buf08821a", {"store_clock": "slow"}, None, False, False),
    "slow-lock": ("buf20820", {"store_clock": "slow"}, None, True, True),
    "silent-store": ("buf08821a", {"after_store": "silent"}, None, False, False),
    "silent-lock": ("buf20820", {"after_store": "silent"}, None, True, True),
    "buf12840": ("buf12840", {"eeprom": "24c04"}, 0, False, False),
    "buf12840-wide": ("buf12840", {"eeprom": "24c64", "layout": "high"}, 1, True, False),
    "buf12840-blocks": ("buf12840", {"layout": "high", "blocks": "ignored"}, 1, False, False),
}
# Parts that no burn may change or pass, whatever strikes: chip, how it is built, how it is named
UNFIT = {
    "dead-acquire": ("buf20820", {"acquire": "ignored"}, ""),
    "dead-acquire-banked": ("buf08821a", {"acquire": "ignored"}, ""),
    "sibling": ("buf20820", {"sibling": "buf16820"}, "force"),
    "edid": (
        "buf12840",
        {"eeprom": "24c02", "blocks": "ignored", "layout": "high"},
        "eeprom=24c04 layout=high",
    ),
}


class Trial:
    def __init__(self, case):
        chip, build, self.bank, used, self.locking = CASES[case]
        self.rig = rig = SimRig("pico" if chip == "buf12840" else "pico_line")  # no WP to help
        self.panel = panel = rig.ready(chip, **build)
        named = {"eeprom": panel.eeprom.part, "layout": panel.layout} if panel.eeprom else {}
        named |= {"blank": 512} if panel.blank else {}
        named |= {"store_khz": 10} if "store_clock" in build else {}
        force = " force" if "pointers" in build else ""
        self.select = f"chip {chip} {pairs(named)}{force}"
        rig.ok(self.select if force or "store_khz" in named else "chip keep")
        self.falls_silent = "after_store" in build
        if used:
            self.finish(rig.burn_line(curve_for(panel, 5), self.bank))
        self.curve = curve_for(panel)
        del self.curve["out2"]  # one that must not change
        if self.falls_silent or "store_clock" in build:  # few words, to keep the sweep short
            self.curve = {name: self.curve[name] for name in ("out1", "out3")}
        self.line = rig.lock_line() if self.locking else rig.burn_line(self.curve, self.bank)
        self.before = self.memory()
        panel.stores.clear()
        panel.transfers.clear()

    def finish(self, line):
        """A part that falls silent takes one word for each power cycle, as the error says."""
        if self.falls_silent:
            for _ in self.panel.chip.CHANNELS:
                self.panel.power_cycle()
                if "power-cycle it" not in self.rig.ask(line):
                    break
            self.panel.power_cycle()
        self.rig.ok(line)

    def memory(self):
        """By place, as `Panel.stores` names them."""
        panel = self.panel
        if panel.eeprom:
            return {(None, at): byte for at, byte in enumerate(panel.eeprom.memory[:512])}
        words = {
            (b, name): code
            for b in range(panel.chip.BANKS)
            for name, code in panel.stored(b).items()
        }
        return words | {(0, "lock"): int(getattr(panel.chip, "locked", 0))}

    def wanted(self):
        if self.locking:
            return self.before | {(0, "lock"): 1}
        if not self.panel.eeprom:
            return self.before | {(self.bank or 0, name): code for name, code in self.curve.items()}
        start = {"low": (0, 24), "high": (361, 405)}[self.panel.layout][self.bank]
        return self.before | {
            (None, start + 2 * int(name[3:]) + n): code.to_bytes(2)[n]
            for name, code in self.curve.items()
            for n in (0, 1)
        }


def strikes(case):
    """Every transfer's first and last byte, and every byte of one that stores."""
    clean = Trial(case)
    assert clean.rig.ask(clean.line).startswith("err nochip" if clean.falls_silent else "ok")
    for index, transfer in enumerate(clean.panel.transfers):
        data = [word for word in transfer.split()[2:] if word not in ("P", "nack")]
        stores = " w " in transfer and len(data) > 2
        for byte in range(len(data) + 1) if stores else {0, len(data)}:
            yield index, byte


def check_promises(case, fault):
    trial = Trial(case)
    rig, panel, wanted = trial.rig, trial.panel, trial.wanted()
    rig.hardware.fault = fault
    reply = rig.send(trial.line.encode() + b"\n").decode()
    assert rig.hardware.fault is None, "the fault never struck"
    assert (reply == "") == (fault.kind == "dongle_reset")
    assert "err internal" not in reply

    # 4: it answers, even while the fault stands.
    rig.wait(30)
    for _ in range(3):
        assert rig.ask("readback").startswith(("ok ", "err bus ", "err nochip ", "err wrongchip "))
    rig.wires.mend()
    rig.wait(30)
    # 1: only what was asked for is stored.
    assert all(wanted[bank, place] == value for bank, place, value in panel.stores)
    after = trial.memory()
    assert all(after[place] in (trial.before[place], wanted[place]) for place in after)
    if "written=0" in reply:
        assert after == trial.before
    # 2: ok is true.
    if reply.startswith("ok"):
        assert after == wanted

    # 3: the same request finishes the job, and writes nothing that is right.
    if trial.falls_silent or not panel.powered or rig.wires.levels() != (1, 1):
        panel.power_cycle()  # as the error says to
    rig.ok(trial.select)
    panel.stores.clear()
    cycles = panel.eeprom and panel.eeprom.cycles
    trial.finish(trial.line)
    panel.power_cycle()
    assert trial.memory() == wanted
    if panel.eeprom:  # a page is written as one, so count the pages
        wrong = {at // 8 for (_, at) in wanted if after[None, at] != wanted[None, at]}
        assert panel.eeprom.cycles - cycles <= len(wrong) + bool(wrong)  # one may prove the type
    else:
        assert all(after[bank, place] != value for bank, place, value in panel.stores)
    assert panel.violations == []


@pytest.mark.parametrize("sample", [True, pytest.param(False, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", FAULTS)
@pytest.mark.parametrize("case", CASES)
def test_promises_hold(case, kind, sample):
    """The sample strikes every place with one of the faults; the slow half is all the rest."""
    for n, (index, byte) in enumerate(strikes(case)):
        if (FAULTS[n % len(FAULTS)] == kind) != sample:
            continue
        try:
            check_promises(case, Fault(kind, index, byte))
        except AssertionError as error:
            raise AssertionError(f"{kind} at transfer {index}, byte {byte}") from error


@pytest.mark.parametrize("chip", ["buf20820", "buf08821a", "buf12840"])
@pytest.mark.parametrize("kind", FAULTS)
def test_no_fault_makes_verify_pass_a_wrong_panel(chip, kind):
    """The registers hold the wanted code; memory is one bit away from it, as a flipped read is."""
    for index in range(40):
        for byte in (0, 1):
            rig = SimRig()
            panel = rig.ready(chip)
            name = panel.chip.CHANNELS[0]
            rig.burn({name: 1022})
            rig.ok(f"set {name}=1023 latch")
            rig.hardware.fault = Fault(kind, index, byte)
            assert not rig.send(f"verify {name}=1023\n".encode()).startswith(b"ok")


def unfit(case, fault):
    """The burn's transfers, once its refusal has been checked."""
    chip, build, named = UNFIT[case]
    rig = SimRig("pico")
    panel = rig.seat(chip, **build)
    if panel.eeprom:
        panel.eeprom.memory[:8] = bytes.fromhex("00ffffffffffff00")
    rig.ok(f"chip {chip} {named}")
    rig.ok(f"set {pairs(curve_for(panel))} latch")
    panel.transfers.clear()
    rig.hardware.fault = fault
    reply = rig.send(rig.burn_line(curve_for(panel)).encode() + b"\n")
    rig.wires.mend()
    assert not reply.startswith((b"ok", b"err internal")) and panel.stores == [], (fault, reply)
    return panel.transfers


@pytest.mark.parametrize("case", UNFIT)
def test_no_fault_gets_a_burn_past_an_unfit_part(case):
    for index in range(len(unfit(case, None))):
        for kind in FAULTS:
            for byte in (0, 1):
                unfit(case, Fault(kind, index, byte))


if __name__ == "__main__":
    for case in CASES:
        points = list(strikes(case))
        print(f"{case:20} {points[-1][0] + 1:4} transfers {len(points) * len(FAULTS):6} trials")
    for case in UNFIT:
        count = len(unfit(case, None))
        print(f"{case:20} {count:4} transfers {count * 2 * len(FAULTS):6} trials")
