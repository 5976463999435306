"""The faults of older MicroPython versions that the firmware cannot work round.

"MicroPython versions" in docs/network.md lists them, with those that it does work round.
"""

from collections.abc import Mapping
from typing import Any

RECOMMENDED = (1, 26)
# The first with a Pico W radio driver that knows WPA3.
_FIRST_WITH_WPA3 = (1, 25)
# Here `WLAN.deinit()` can crash a Pico W, so the firmware does not call it.
_RADIO_STAYS_POWERED = (1, 25)


def warnings(
    platform: str, version: tuple[int, int, int], has_wifi: bool, settings: Mapping[str, Any]
) -> list[str]:
    """What to tell the user about the board's MicroPython. Empty from RECOMMENDED on.

    `platform` is the board's `sys.platform`, and `settings` the whole validated configuration.
    """
    series = version[:2]
    if series >= RECOMMENDED:
        return []
    installed = "MicroPython " + ".".join(map(str, version))
    wanted = "MicroPython {}.{} or later".format(*RECOMMENDED)
    wifi = settings["wifi"]
    if platform == "rp2" and has_wifi and wifi["ssid"]:
        if series == _RADIO_STAYS_POWERED:
            cost = "a radio that hangs cannot be reset"
            if not wifi["always_on"]:
                cost = f"it draws power between deliveries, and {cost}"
            return [
                f"{installed} can crash when the radio is powered down, so the firmware leaves it "
                f"powered: {cost}. Install {wanted}."
            ]
        if series < _FIRST_WITH_WPA3 and wifi["password"]:
            return [
                f"{installed} cannot join a Wi-Fi network that accepts only WPA3. "
                f"If yours is one, install {wanted}."
            ]
    return [f"The board has {installed}. The firmware runs on it, but {wanted} is recommended."]
