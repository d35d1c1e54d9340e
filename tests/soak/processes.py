"""Starts programs, and leaves none of their processes behind."""

import contextlib
import os
import select
import signal
import socket
import subprocess
import time
from pathlib import Path

from failure import Failure, expect

LOOPBACK = "127.0.0.1"


class Process:
    """A command in a process group of its own, with its output in FOLDER/output.log."""

    def __init__(self, command, folder, **variables):
        self.log = folder / "output.log"
        # Nothing is inherited: neither make's job server nor the caller's settings for Houki.
        environment = {"PATH": "/usr/bin:/bin", "LANG": "C.UTF-8", "HOME": folder, "TMPDIR": folder}
        with self.log.open("wb") as log:
            self.child = subprocess.Popen(
                command, cwd=folder, env=environment | variables, start_new_session=True,
                stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self.descriptor = os.pidfd_open(self.child.pid)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        # The leader is reaped only here, so the group's id cannot have passed to anyone else.
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.child.pid, signal.SIGKILL)
        self.child.wait()
        os.close(self.descriptor)

    def ends_within(self, seconds):
        return bool(select.select([self.descriptor], [], [], seconds)[0])

    def status(self, seconds):
        expect(self.ends_within(seconds), f"still running after {seconds} s")
        end = os.waitid(os.P_PID, self.child.pid, os.WEXITED | os.WNOWAIT)
        return end.si_status if end.si_code == os.CLD_EXITED else -end.si_status

    def expect_success(self, seconds):
        status = self.status(seconds)
        expect(status == 0, f"ended with status {status}")


def free_port():
    with socket.create_server((LOOPBACK, 0)) as listener:
        return listener.getsockname()[1]


def connect(port):
    return socket.create_connection((LOOPBACK, port), timeout=30)


def await_listener(server, port):
    deadline = time.monotonic() + 30
    while time.monotonic() < deadline:
        expect(not server.ends_within(0.05), "the server ended before it listened")
        with contextlib.suppress(ConnectionRefusedError), connect(port):
            return
    raise Failure("the server did not listen")


@contextlib.contextmanager
def serving(command, folder, port, **variables):
    """Runs a server for the length of the block. SIGTERM must then end it with status 0."""
    with Process(command, folder, **variables) as server:
        await_listener(server, port)
        yield server
        expect(not server.ends_within(0), "the server ended by itself")
        os.kill(server.child.pid, signal.SIGTERM)
        server.expect_success(60)


def resident_bytes(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
