"""Real MicroPython behind a pseudo-terminal, as a board is behind its USB port."""

import os
import select
import subprocess
import threading
import time
import tty

from host_tools.remote.virtual_port import VirtualPort
from tests.support.needs import program


class UsbBoard:
    """`root` is its flash, and `port` the name to connect to. It starts at the REPL.

    What is sent in the first `deaf_s` goes to `unheard` instead.
    """

    def __init__(self, root, heap="2M", deaf_s=0):
        root.mkdir(exist_ok=True)
        self.root = root
        self.unheard, self._deaf_s = b"", deaf_s
        self._usb = VirtualPort()
        self.port = self._usb.name
        self._chip, self._chip_port = os.openpty()
        tty.setraw(self._chip_port)
        self._process = subprocess.Popen(
            [program("micropython"), "-X", f"heapsize={heap}"],
            stdin=self._chip_port,
            stdout=self._chip_port,
            stderr=self._chip_port,
            cwd=root,
            env={"MICROPYPATH": ":.frozen:lib", "HOME": str(root.parent)},
        )
        self._cable = threading.Thread(target=self._carry)
        self._cable.start()

    def _carry(self):
        hears_at_s = None
        while self._process.poll() is None:
            ready = select.select([self._usb, self._chip], [], [], 0.05)[0]
            self._usb.write(os.read(self._chip, 4096) if self._chip in ready else b"")
            if sent := self._usb.read():
                hears_at_s = hears_at_s or time.monotonic() + self._deaf_s
                if time.monotonic() < hears_at_s:
                    self.unheard += sent
                else:
                    os.write(self._chip, sent)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()
        self._cable.join()
        self._usb.close()
        os.close(self._chip)
        os.close(self._chip_port)
