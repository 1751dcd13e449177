"""Whatever state the port is in, the link ends up working or says what to do."""

import errno
import os
from types import SimpleNamespace

import pytest
import serial

from gammacore.protocol import seal
from gammaprog import Dongle, LinkError
from gammaprog.sim import Simulator
from gammaprog.sim.i2c import Fault
from support.process import Plug, posix_only
from support.rigs import sealed, token


@pytest.fixture
def simulator():
    return Simulator("buf08821a", id="e66038b7")


@pytest.fixture
def usb(monkeypatch):
    """The PC's list of ports, to add to."""
    ports = []

    class Port(SimpleNamespace):
        def __lt__(self, other):
            return self.device < other.device

    def add(plug, serial_number, vid=0x2E8A):
        ports[:] = [port for port in ports if port.serial_number != serial_number]
        ports.append(Port(device=plug.port, serial_number=serial_number, vid=vid, pid=5))

    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    return add


@pytest.mark.parametrize(
    "left",
    [
        f"burn out1=900 confirm={token('buf08821a', 'bank=0 out1=900')}".encode(),
        sealed(f"@1 burn out1=900 confirm={token('buf08821a', 'bank=0 out1=900')}").encode(),
        b"set out1=9",
        b"AT\rAT+GCAP\r~\x00x\xf0~",
        bytes(range(256)),
        b"x" * 1_000_000,
    ],
    ids=["burn", "tagged burn", "set", "modem probe", "binary", "1 MB"],
)
def test_what_an_earlier_client_left_never_runs(simulator, left):
    with Plug(simulator.feed) as plug:
        plug.type(left)
        with Dongle.open(plug.port) as dongle:
            assert dongle.readback("out1") == {"out1": 512}
    assert simulator.panel.stores == []


def test_stale_replies_are_passed_over(simulator):
    stale = b"ok out1=1\n" + seal(b"@0001 ok out1=2") + b"half a rep"
    with Plug(lambda data: stale + simulator.feed(data)) as plug, Dongle.open(plug.port) as dongle:
        assert dongle.readback("out1") == {"out1": 512}


@pytest.mark.parametrize("spoil", [lambda reply: b"", lambda reply: reply.replace(b"n=1", b"n=0")])
def test_a_burn_whose_reply_is_lost_is_not_sent_again(simulator, spoil):
    def answer(data):
        reply = simulator.feed(data)
        return spoil(reply) if b"written=1" in reply else reply

    with Plug(answer) as plug, Dongle.open(plug.port, timeout=1) as dongle:
        with pytest.raises(LinkError, match="may have run"):
            dongle.burn({"out1": 900})
        assert dongle.readback("out1") == {"out1": 900}
        assert plug.heard.count(b"burn") == 1
        assert dongle.burn({"out1": 900}).written == 0


def test_a_burn_is_one_round_trip(simulator):
    with Plug(simulator.feed) as plug, Dongle.open(plug.port) as dongle:
        dongle.chip("buf08821a")
        lines = []
        plug.answer = lambda data: lines.append(data) or simulator.feed(data)
        dongle.burn([100] * 9, bank=1)
    assert b"".join(lines).count(b"\n") == 1


@posix_only
def test_unplugged_in_mid_request_and_back_under_another_name(usb):
    simulator = Simulator("buf12840", id="e66038b7")
    second = Plug(simulator.feed)
    first = Plug(lambda data: first.unplug() if b"readback" in data else simulator.feed(data))
    usb(first, "E66038B7")
    with second, Dongle.open(speed=100) as dongle:
        dongle.chip("buf12840", eeprom="24c04")
        with pytest.raises(LinkError, match="Check its cable"):
            dongle.readback()
        simulator.restart()
        usb(second, "E66038B7")
        dongle.burn({"out0": 900})  # with the EEPROM's type, which the dongle had forgotten
        assert (dongle.info().port, dongle.speed()) == (second.port, 100)


def test_another_dongle_in_its_place_is_not_taken_for_it(simulator):
    with Plug(simulator.feed) as plug, Dongle.open(plug.port, timeout=0.5) as dongle:
        plug.answer = lambda data: b""
        with pytest.raises(LinkError, match="No reply"):
            dongle.latch()
        plug.answer = Simulator("buf08821a", id="other").feed
        with pytest.raises(LinkError, match="now dongle other"):
            dongle.latch()


@posix_only
def test_a_busy_port(simulator):
    with (
        Plug(simulator.feed) as plug,
        Dongle.open(plug.port),
        pytest.raises(LinkError, match="busy"),
    ):
        Dongle.open(plug.port)


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        (serial.SerialException(errno.EACCES, "Permission denied"), "dialout"),
        (
            serial.SerialException(
                "could not open port 'COM3': PermissionError(13, 'Access is denied.', None, 5)"
            ),
            "busy",
        ),
        (
            serial.SerialException(
                "could not open port 'COM3': PermissionError(13, 'Ein Gerät funktioniert nicht.', None, 31)"
            ),
            "not functioning. Replug",
        ),
    ],
)
def test_a_port_that_will_not_open(monkeypatch, error, advice):
    def refuse(*arguments, **options):
        raise error

    monkeypatch.setattr("serial.serial_for_url", refuse)
    with pytest.raises(LinkError, match=advice):
        Dongle.open("COM3")


@pytest.mark.parametrize(
    "answer", [lambda data: b"", lambda data: b"ERROR\r\n", lambda data: os.urandom(50)]
)
def test_a_stranger_is_not_interrupted(answer):
    with Plug(answer) as plug, pytest.raises(LinkError, match="does not answer as a gammaprog"):
        Dongle.open(plug.port, timeout=0.3)
    assert b"\x03" not in plug.heard and b"\x04" not in plug.heard


def test_a_loopback_is_no_dongle():
    with pytest.raises(LinkError, match="echoes"):
        Dongle.open("loop://", timeout=0.3)


def test_another_protocol_version(simulator):
    def answer(data):
        lines = simulator.feed(data).replace(b"protocol=1", b"protocol=2").splitlines()
        return b"".join(seal(line[:-10]) for line in lines)

    with Plug(answer) as plug, pytest.raises(LinkError, match=r"protocol 2.*gammaprog flash"):
        Dongle.open(plug.port)


@posix_only
def test_discovery(simulator, usb, cli):
    with pytest.raises(LinkError, match="No dongle found"):
        Dongle.open()
    other = Simulator("buf20820", id="b2")
    with Plug(bytes) as modem, Plug(lambda data: b"") as stranger, Plug(simulator.feed) as ours:
        usb(modem, "00", vid=0x1199)
        usb(stranger, "01")
        usb(ours, "e66038b7")
        with Dongle.open(timeout=0.5) as dongle:
            assert dongle.info().id == "e66038b7"
        assert modem.heard == b""
        with Plug(other.feed) as second:
            usb(second, "B2")
            with pytest.raises(LinkError, match="Choose a dongle"):
                Dongle.open(timeout=0.5)
            with Dongle.open("b2") as dongle:
                assert dongle.selected().name == "buf20820"
                with pytest.raises(LinkError, match="busy"):  # it may be the one that is meant
                    Dongle.open(timeout=0.5)
            listed = cli("list", "--json", "--timeout", "0.5").json["dongles"]
    assert {each["id"]: each["board"] for each in listed} == {
        "01": None,
        "e66038b7": "pico_line",
        "b2": "pico_line",
    }


def test_a_burn_repeated_after_a_restart_goes_to_the_same_bank(simulator):
    with Plug(simulator.feed) as plug, Dongle.open(plug.port, timeout=1) as dongle:
        dongle.bank(1)
        dongle.selected()
        simulator.hardware.fault = Fault("dongle_reset", after=5)
        with pytest.raises(LinkError, match="Repeat the same burn"):
            dongle.burn({"out1": 900})
        dongle.burn({"out1": 900})
    assert simulator.panel.stores == [(1, "out1", 900)]


def test_light_needs_no_panel_after_a_reconnect():
    simulator, deaf = Simulator("buf20820", board="pico_light"), []
    with (
        Plug(lambda data: b"" if deaf else simulator.feed(data)) as plug,
        Dongle.open(plug.port, timeout=1) as dongle,
    ):
        dongle.chip("buf20820")
        deaf.append(True)
        with pytest.raises(LinkError):
            dongle.sense()
        deaf.clear()
        simulator.panel.transfers.clear()
        assert dongle.light().level > 1000 and not simulator.panel.transfers


@pytest.mark.parametrize(("command", "status"), [("info", 3), ("flash", 3), ("list", 0)])
def test_boards_with_other_usb_ids_are_told_to_give_their_port(cli, command, status):
    ran = cli(command, status=status)
    assert "Waveshare have other USB IDs, and need --port" in ran.out + ran.err
