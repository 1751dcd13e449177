"""An RP2040 on rp2040py, running a stock MicroPython, with a simulated panel on its pins.

It runs only inside `run`, and its times are emulated, so they do not depend on the PC.
"""

import contextlib
import os
import select
import threading
from collections import deque

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.device.load_flash import load_uf2
from rp2040py.gpio_pin import GPIOPinState
from rp2040py.peripherals.i2c import R_TX_EMPTY
from rp2040py.simulator import Simulator
from rp2040py.usb.cdc import USBCDC
from rp2040py.utils.logging import ConsoleLogger, LogLevel

from gammaprog.sim.wires import Wires

FLASH_START, FLASH_BYTES = 0x10000000, 2 << 20
DISK_START = 0xA0000  # where the file system begins, in the flash


class Usb:
    """A USB host. The stock one sends empty packets without end while it has nothing to say."""

    def __init__(self, mcu, now):
        self.to_device, self.from_device = bytearray(), bytearray()
        self.last_byte_us = 0.0
        self.unplug()
        self._controller, self._now = mcu.usb_ctrl, now
        self._cdc = USBCDC(mcu.usb_ctrl)
        self._control_read = mcu.usb_ctrl.on_endpoint_read
        mcu.usb_ctrl.on_endpoint_read = self._wants
        self._cdc.on_serial_data = self._got
        self._cdc.on_device_connected = lambda: setattr(self, "connected", True)

    def unplug(self):
        self.connected, self._room = False, 0

    def deliver(self):
        if self._room and self.to_device:
            packet, self._room = bytes(self.to_device[: self._room]), 0
            del self.to_device[: len(packet)]
            self._controller.endpoint_read_done(self._cdc._out_endpoint, packet)

    def _wants(self, endpoint, size):
        if endpoint == self._cdc._out_endpoint:
            self._room = size
            self.deliver()
        else:
            self._control_read(endpoint, size)

    def _got(self, data):
        self.from_device += data
        self.last_byte_us = self._now()


class I2cBlock:
    """Joins the RP2040's I2C block to the panel. Untimed, a byte takes no time at all."""

    def __init__(self, pico, block):
        self.timed = True
        self.busy_us = 0.0
        self.spans = deque(maxlen=1000)  # (transfer, us from its START to its STOP)
        self._pico, self._block, self._started_us = pico, block, 0.0
        # The SDK waits for TX_EMPTY to learn that a byte is through or aborted. The emulator
        # raises it as the byte leaves the FIFO, so it is raised here instead.
        self._interrupt = block._set_interrupts
        block._set_interrupts = lambda flags: self._interrupt(flags & ~R_TX_EMPTY)
        block.on_start = lambda repeated: self._after(1, self._start)
        block.on_connect = lambda address, mode: self._after(9, self._address, address << 1 | mode)
        block.on_write_byte = lambda byte: self._after(9, self._write, byte)
        block.on_read_byte = lambda ack: self._after(9, self._read)
        block.on_stop = lambda: self._after(1, self._stop)

    def _after(self, bits, step, *arguments):
        nanos = bits * 8 * (self._block.scl_low_period + self._block.scl_high_period)
        self.busy_us += nanos / 1000
        alarm = self._pico.clock.create_alarm(lambda: step(*arguments))
        alarm.schedule(nanos if self.timed else 100)

    def _start(self):
        if self._pico.wires.levels() == (1, 1):
            self._pico.wires.settle()
            self._pico.panel.start()
            self._started_us = self._pico.us
            self._block.complete_start()
        else:
            self._block.arbitration_lost()
            self._interrupt(R_TX_EMPTY)
            self._block.complete_stop()

    def _address(self, byte):
        heard = self._pico.panel.address(byte)
        self._block.complete_connect(heard)
        if not heard:
            self._interrupt(R_TX_EMPTY)

    def _write(self, byte):
        self._block.complete_write(self._pico.panel.write(byte))
        self._interrupt(R_TX_EMPTY)

    def _read(self):
        self._block.complete_read(self._pico.panel.read())

    def _stop(self):
        panel = self._pico.panel
        panel.stop()
        if panel.transfers and self.timed:
            self.spans.append((panel.transfers[-1], self._pico.us - self._started_us))
        self._block.complete_stop()


class Pico:
    """`image` is a UF2's path, or the bytes of `flash_contents` from an earlier one."""

    def __init__(self, image, board, panel, disk=None):
        self._simulator = Simulator()
        self.mcu, self.clock, self.board = self._simulator.rp2040, self._simulator.clock, board
        self.mcu.load_bootrom(BOOTROM_B1)
        self.mcu.logger = ConsoleLogger(LogLevel.ERROR)
        if isinstance(image, bytes):
            self.mcu.flash[: len(image)] = image
        else:
            load_uf2(image, self.mcu)
        if disk:
            self.mcu.flash[DISK_START:FLASH_BYTES] = bytearray(disk)
        self.usb = Usb(self.mcu, lambda: self.us)
        self.i2c = I2cBlock(self, self.mcu.i2c[board.pins["sda"] // 2 % 2])
        self.levels = {}  # of the board's outputs
        self.first_driven = []  # those outputs, in the order that the firmware took them
        self.edges = []  # (us, scl, sda), while the pins are not the I2C block's
        self.vsync_edges = []
        self.rise_ns = {"scl": 0, "sda": 0}  # from a line's release until its pin reads high
        self._rising = {
            line: self.clock.create_alarm(lambda line=line: self.set_input(line, 1))
            for line in self.rise_ns
        }
        self._frame = self.clock.create_alarm(self._vsync)
        self._glitch = self.clock.create_alarm(self._pulse_vsync)
        self._pause = self.clock.create_alarm(lambda: setattr(self._simulator, "stopped", True))
        self.seat(panel)
        for signal in board.pins:
            if signal in ("scl", "sda"):
                self._pin(signal).add_listener(lambda *_: self._bus_moved())
            elif signal not in ("vsync", "button"):
                self._pin(signal).add_listener(lambda state, _, s=signal: self._output(s, state))
        self._sampled_us = -1e9
        self.mcu.adc.on_adc_read = self._sample
        self.mcu.watchdog.on_watchdog_trigger = self.reset
        self.mcu.core.pc = FLASH_START
        assert self.run(lambda: self.usb.connected, 5000)

    @property
    def us(self):
        return self.clock.nanos / 1000

    def flash_contents(self):
        return bytes(self.mcu.flash[:FLASH_BYTES])

    def seat(self, panel):
        self.panel, self.wires = panel, Wires(panel)
        panel.chip.catch_up(wholly=True)
        panel.clock = lambda: self.us
        for signal, level in self.levels.items():
            if not signal.endswith("_led"):
                panel.drive(signal, level)
        if hasattr(panel.chip, "_bksel_moved"):
            panel.chip._bksel_moved = -1e9  # seating takes longer than BKSEL needs to settle
        self._bus_moved()

    def reset(self):
        self.usb.unplug()
        self.mcu.enter_reset(from_watchdog=True)
        self.mcu.leave_reset()
        self._bus_moved()

    def run(self, until, ms, step_us=500):
        """Until the condition holds or `ms` emulated milliseconds have passed."""
        end = self.us + ms * 1000
        self._bus_moved()
        while not until() and self.us < end:
            self.usb.deliver()
            self._pause.schedule(min(step_us, end - self.us + 1) * 1000)
            self._simulator.stopped = False
            self._simulator._execute_batch()
        self._pause.cancel()
        return until()

    def wait(self, ms):
        self.run(lambda: False, ms)

    def exchange(self, data, end=b"\n", ms=2000):
        """The answer, and the emulated microseconds from our first byte to its last."""
        usb, start = self.usb, self.us
        usb.from_device.clear()
        usb.to_device += data
        done = self.run(lambda: not usb.to_device and usb.from_device.endswith(end), ms)
        answer = bytes(usb.from_device)
        usb.from_device.clear()
        assert done, f"{data[:80]} was answered with {answer[-400:]}"
        return answer, usb.last_byte_us - start

    def python(self, source):
        """Interrupt the firmware and run `source` beside its objects. `resume` starts it again."""
        self.exchange(b"\x03", b">>> ")
        self.exchange(b"\x01", b"exit\r\n>")
        printed = self.exchange(source.encode() + b"\x04", b"\x04>", 60_000)[0]
        self.exchange(b"\x02", b">>> ")
        return printed[2:-2].replace(b"\x04", b"").decode()

    def resume(self):
        self.exchange(b"\x04", b"reboot\r\n")
        self.exchange(b"help info\n")

    def set_input(self, signal, level):
        self._pin(signal).set_input_value(bool(level))

    def video(self, hz, glitch_us=None):
        """Start VSYNC, or with None stop it. A false edge follows each true one by `glitch_us`."""
        self._frame.cancel()
        self._glitch.cancel()
        self._glitch_us = glitch_us
        if hz:
            self._frame_nanos = 1e9 / hz
            self._frame.schedule(self._frame_nanos)

    @contextlib.contextmanager
    def on_a_pty(self):
        """Run in the background behind a pseudo-terminal, whose name is yielded."""
        import tty

        ours, theirs = os.openpty()
        tty.setraw(theirs)
        done = threading.Event()

        def pump():
            while not done.is_set():
                if select.select([ours], [], [], 0)[0]:
                    self.usb.to_device += os.read(ours, 4096)
                idle = self.mcu.core.waiting and not self.usb.to_device
                self.wait(1)
                if self.usb.from_device:
                    os.write(ours, self.usb.from_device)
                    self.usb.from_device.clear()
                elif idle:
                    select.select([ours], [], [], 0.001)

        thread = threading.Thread(target=pump, daemon=True)
        thread.start()
        try:
            yield os.ttyname(theirs)
        finally:
            done.set()
            thread.join()
            os.close(ours)
            os.close(theirs)

    def _pin(self, signal):
        return self.mcu.gpio[self.board.pins[signal]]

    def _output(self, signal, state):
        if state in (GPIOPinState.LOW, GPIOPinState.HIGH):
            if signal not in self.levels:
                self.first_driven.append(signal)
            self.levels[signal] = int(state == GPIOPinState.HIGH)
            if not signal.endswith("_led"):
                self.panel.drive(signal, self.levels[signal])

    def _bus_moved(self):
        scl, sda = self._pin("scl"), self._pin("sda")
        assert GPIOPinState.HIGH not in (scl.value, sda.value), "the bus is open drain"
        before = self.wires.levels()
        self.wires.drive(int(scl.value != GPIOPinState.LOW), int(sda.value != GPIOPinState.LOW))
        levels = self.wires.levels()
        if levels != before:
            self.edges.append((self.us, *levels))
        for line, was, level in zip(("scl", "sda"), before, levels, strict=True):
            if not (level and self.rise_ns[line]):
                self._rising[line].cancel()
                self.set_input(line, level)
            elif not was:
                self._rising[line].schedule(self.rise_ns[line])

    def _vsync(self):
        self._frame.schedule(self._frame_nanos)
        self.vsync_edges.append(self.us)
        if self._glitch_us:
            self._glitch.schedule(1000 * self._glitch_us)
        self._pulse_vsync()

    def _pulse_vsync(self):
        self.set_input("vsync", 0)
        self.set_input("vsync", 1)

    def _sample(self, channel):
        adc = self.mcu.adc
        for name, sense in self.board.sense.items():
            if sense["pin"] - 26 != channel:
                continue
            if name == "light":
                if self.us > self._sampled_us + 1000:  # a new run of samples
                    self._waveform = self.panel.sensor.waveform()
                self._sampled_us, adc.channel_values[channel] = self.us, self._waveform(self.us)
            else:
                volts = getattr(self.panel, name) * self.panel.powered / sense["ratio"]
                adc.channel_values[channel] = min(4095, round(volts / 3.3 * 4095))
        adc._default_on_adc_read(channel)
