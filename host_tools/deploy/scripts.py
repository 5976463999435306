"""What deploy has a board run. Paths are relative: a board starts in its root.

They keep to plain syntax, since they also run on a version that is then refused. None needs more
than a kilobyte of heap in one piece.
"""

MARK = "ivtracer-deploy:"

# A running watchdog cannot be stopped, and an ESP32 does not tell whether one runs. So there
# always is one. If deploy is killed, it restarts the board after an hour.
FEED_WATCHDOG = """
import gc, machine, sys
gc.enable()
gc.threshold(8192)
_seconds_left = 3600
def _feed(_):
    global _seconds_left
    if _seconds_left:
        _seconds_left -= 1
        _watchdog.feed()
try:
    _timer = machine.Timer(0 if sys.platform == "esp32" else -1)
    _watchdog = machine.WDT(timeout=8000)
    _timer.init(period=1000, callback=_feed)
except (AttributeError, TypeError, ValueError):
    pass
"""

# Each line is the mark and a JSON list: ["file", path, size, SHA-256], ["folder", path],
# ["text", path, a piece in hex] or ["board", facts].
FILES = """
import binascii, hashlib, json, os
def _say(*fields):
    print(%r + json.dumps(fields))
def _walk(path, wanted):
    try:
        stat = os.stat(path)
    except OSError:
        return
    if stat[0] & 0x4000:
        _say("folder", path)
        for name in os.listdir(path):
            _walk(path + "/" + name, wanted)
        return
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        for start in range(0, stat[6], 256):
            piece = file.read(256)
            digest.update(piece)
            if path in wanted and start <= 16384:
                _say("text", path, binascii.hexlify(piece).decode())
    _say("file", path, stat[6], binascii.hexlify(digest.digest()).decode())
for _path in %r:
    _walk(_path, %r)
"""

FACTS = """
import json, os, sys
def _facts():
    try:
        import machine
    except ImportError:
        machine = None
    try:
        from network import WLAN
    except ImportError:
        WLAN = None
    gpios = []
    for number in range(64 if hasattr(machine, "Pin") else 0):
        try:
            machine.Pin(number)  # With no mode, this changes nothing.
            gpios.append(number)
        except (TypeError, ValueError):
            pass
    volume = os.statvfs(os.getcwd())
    return {
        "name": sys.implementation.name, "version": sys.implementation.version[:3],
        "mpy": getattr(sys.implementation, "_mpy", 0) & 255, "platform": sys.platform,
        "machine": getattr(sys.implementation, "_machine", ""), "gpios": gpios,
        "wifi": bool(WLAN), "resets": hasattr(machine, "reset"),
        "free_blocks": volume[1] * volume[4] // 4096,
    }
print(%r + json.dumps(("board", _facts())))
"""

# Prints the name that the file gets.
SET_ASIDE = """
import os
_old = %r
_new = _old + ".bak"
while _new in os.listdir():
    _new += ".bak"
os.rename(_old, _new)
print(_new)
"""

RENAME = "import os;os.rename(%r,%r)"
REMOVE = "import os;_path=%r;(os.rmdir if os.stat(_path)[0] & 0x4000 else os.remove)(_path)"
MAKE_FOLDER = "import os;os.mkdir(%r)"

# Without the note of an interrupted run, the firmware starts at once.
RESTART = """
import machine, os, sys, time
try:
    os.remove("state/last_run")
except OSError:
    pass
time.sleep_ms(500)
if hasattr(machine, "reset"):
    machine.reset()
for _name in [_name for _name in sys.modules if _name.split(".")[0] == "ivtracer"]:
    del sys.modules[_name]
exec(open("main.py").read(), {"__name__": "__main__"})
"""
