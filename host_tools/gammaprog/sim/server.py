"""A simulator served to other programs, on a loopback port or a pseudo-terminal."""

import contextlib
import os
import socket
import sys
from collections.abc import Callable

from ..errors import InputError, LinkError

Feed = Callable[[bytes], bytes]

_NON_BLOCKING = False  # for os.set_blocking, which takes no keywords


def serve_tcp(feed: Feed, port: int, ready: Callable[[str], None]) -> None:
    """One client at a time, as on a serial port. Runs until interrupted."""
    try:
        server = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise LinkError(f"Cannot listen on port {port}: {error.strerror}.") from error
    with server:
        server.settimeout(0.5)  # Windows delivers Ctrl-C only between calls
        ready(f"socket://127.0.0.1:{server.getsockname()[1]}")
        while True:
            with contextlib.suppress(TimeoutError, ConnectionError), server.accept()[0] as client:
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while data := client.recv(4096):
                    client.sendall(feed(data))


def serve_pty(feed: Feed, ready: Callable[[str], None]) -> None:
    if sys.platform == "win32":
        raise InputError("Windows has no pseudo-terminals. Use --tcp PORT.")
    import select
    import tty

    ours, theirs = os.openpty()  # holding their end too keeps it alive between clients
    tty.setraw(theirs)
    os.set_blocking(ours, _NON_BLOCKING)
    ready(os.ttyname(theirs))
    while True:
        select.select([ours], [], [])
        reply = feed(os.read(ours, 4096))
        # Like the dongle, wait half a second for a reader, then drop the rest.
        while reply and select.select([], [ours], [], 0.5)[1]:
            reply = reply[os.write(ours, reply) :]
