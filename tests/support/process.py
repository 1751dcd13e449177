"""The real `gammaprog` command in a process of its own, and dongles for it to talk to."""

import contextlib
import os
import re
import select
import shlex
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

GAMMAPROG = [sys.executable, "-m", "gammaprog"]
WINDOWS = sys.platform == "win32"
posix_only = pytest.mark.skipif(WINDOWS, reason="needs POSIX signals, terminals or file rules")


def command_line(*words):
    return subprocess.list2cmdline(words) if WINDOWS else shlex.join(words)


def openpty():
    if WINDOWS:
        pytest.skip("Windows has no pseudo-terminals")
    return os.openpty()


def gammaprog(*arguments, stdin="", **options):
    command = [*GAMMAPROG, *map(str, arguments)]
    return subprocess.run(
        command, input=stdin, capture_output=True, text=True, timeout=900, **options
    )


def until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return result


@contextlib.contextmanager
def serving(*arguments):
    """Run a command that prints where it serves, and yield that port or address."""
    process = subprocess.Popen(
        [*GAMMAPROG, *map(str, arguments)], stdout=subprocess.PIPE, text=True
    )
    try:
        for line in process.stdout:
            if found := re.search(r" (?:on|at) (\S+/\S+)$", line):
                yield found[1]
                return
        raise AssertionError("it did not start")
    finally:
        process.kill()
        process.communicate()


class PtyPlug:
    """Something on a pseudo-terminal. `answer` turns the bytes that it gets into those it sends."""

    def __init__(self, answer, link=None):
        self.answer, self.heard = answer, b""
        self._ours, self._theirs = openpty()
        import tty

        tty.setraw(self._theirs)
        self.port = os.ttyname(self._theirs)
        if link:
            link.unlink(missing_ok=True)
            link.symlink_to(self.port)
        self._plugged = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def say(self, data):
        os.write(self._ours, data)

    def type(self, data):
        """As an earlier client would have."""
        count = len(self.heard) + len(data)
        while data:
            data = data[os.write(self._theirs, data) :]
        until(lambda: len(self.heard) >= count)

    def unplug(self):
        self._plugged = False
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def _serve(self):
        while self._plugged:
            if select.select([self._ours], [], [], 0.01)[0]:
                data = os.read(self._ours, 65536)
                reply = self.answer(data)
                self.heard += data
                self.say(reply or b"")
        os.close(self._ours)
        os.close(self._theirs)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.unplug()


class TcpPlug:
    """The same on a loopback port, where there is no pseudo-terminal."""

    def __init__(self, answer, link=None):
        if link:
            pytest.skip("only a pseudo-terminal can be plugged in again")
        self.answer, self.heard = answer, b""
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def __getattr__(self, name):
        pytest.skip(f"{name} needs a pseudo-terminal")

    def _serve(self):
        while self._server.fileno() >= 0:
            with contextlib.suppress(OSError), self._server.accept()[0] as client:
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while data := client.recv(65536):
                    reply = self.answer(data)
                    self.heard += data
                    client.sendall(reply or b"")

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._server.close()


Plug = TcpPlug if WINDOWS else PtyPlug


class Terminal:
    """`gammaprog` with someone at its keyboard."""

    def __init__(self, *arguments):
        self._ours, theirs = openpty()
        command = [*GAMMAPROG, *map(str, arguments)]
        self.process = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs)
        os.close(theirs)
        self.screen = self._unread = ""

    def expect(self, text):
        def seen():
            self._read()
            assert text in self._unread or self.process.poll() is None or self._read(), self.screen
            return text in self._unread

        until(seen)
        self._unread = self._unread.partition(text)[2]

    def type(self, keys):
        os.write(self._ours, keys.encode())

    def signal(self, number):
        """Once it waits for a key. CPython misses a signal between a prompt and its read."""
        stat = Path(f"/proc/{self.process.pid}/stat")
        if stat.exists():
            until(lambda: stat.read_text().rpartition(")")[2].split()[0] == "S")
        else:
            self.pause()
        self.process.send_signal(number)

    def pause(self):
        """As between two keys of a person's, and never a scanner's."""
        time.sleep(0.3)

    def status(self):
        until(lambda: not self._read() and self.process.poll() is not None)
        return self.process.returncode

    def _read(self):
        text = ""
        with contextlib.suppress(OSError):
            while select.select([self._ours], [], [], 0)[0]:
                text += os.read(self._ours, 65536).decode(errors="replace")
        self.screen += text
        self._unread += text
        return text

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self.process.wait()
        os.close(self._ours)
