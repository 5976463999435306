"""`ivtracer simulate --live`, started and worked as a user does."""

import json
import queue
import re
import signal
import subprocess
import sys
import threading

from host_tools.remote import board as remote

_PATIENCE_S = 120


class LiveBoard:
    """`port` is what it told us to give to --serial, and `stdout` its lines so far."""

    def __init__(self, *arguments, **options):
        command = [sys.executable, "-m", "host_tools", "simulate", "--live", *map(str, arguments)]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.process = subprocess.Popen(command, text=True, **{**pipes, **options})
        self.stdout, self.stderr, self._unread = [], [], queue.Queue()
        self._readers = [
            threading.Thread(target=self.stdout.extend, args=[self.process.stdout]),
            threading.Thread(target=self._read_stderr),
        ]
        for reader in self._readers:
            reader.start()

    def _read_stderr(self):
        for line in self.process.stderr:
            self.stderr.append(line)
            self._unread.put(line)
        self._unread.put(None)

    def said(self, pattern=""):
        """The next line of standard error that has the pattern."""
        while True:
            line = self._unread.get(timeout=_PATIENCE_S)
            assert line is not None, "".join(self.stderr)
            if re.search(pattern, line):
                return line

    def __enter__(self):
        try:
            self.port = self.said("--serial ").split()[-1]
            self.said("Ctrl-C")
        except BaseException:
            self.process.kill()
            raise
        return self

    def type(self, line):
        """Work a control, and return the answer."""
        print(line, file=self.process.stdin, flush=True)
        return self.said()

    def ask(self, command, **arguments):
        with remote.connect(serial=self.port, timeout_s=_PATIENCE_S) as board:
            return board.request(command, **arguments)

    def let_rest(self):
        while wait_ms := self.ask("calibrate", step="show")["data"]["wait_ms"]:
            self.type(f"wait {wait_ms / 1000}")

    def sweep(self):
        """A scheduled sweep may take the load's turn."""
        for _ in range(3):
            self.let_rest()
            reply = self.ask("sweep")
            if reply["ok"]:
                return reply["data"]
        raise AssertionError(reply["error"])

    def messages(self, kind):
        """With --json."""
        return [each for each in map(json.loads, self.stdout) if each["type"] == kind]

    def stop(self, how=signal.SIGINT):
        self.process.send_signal(how)
        try:
            self.process.wait(_PATIENCE_S)
        finally:
            self.process.kill()
        for reader in self._readers:
            reader.join()
        return self.process.returncode

    def __exit__(self, failure, *_):
        was_running = self.process.poll() is None
        status = self.stop()
        with self.process:
            pass
        if was_running and not failure:
            assert (status, "Traceback" in "".join(self.stderr)) == (0, False), self.stderr
