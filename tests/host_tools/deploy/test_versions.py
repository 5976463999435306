"""What `deploy` says about a board's MicroPython. The versions are from MicroPython's history."""

import pytest

from host_tools.deploy.versions import warnings
from ivtracer import config

WPA = {"ssid": "roof", "password": "secret"}


def told(version, wifi=WPA, platform="rp2", has_wifi=True):
    return warnings(platform, version, has_wifi, config.validate({"wifi": wifi}))


@pytest.mark.parametrize("platform", ["rp2", "esp32"])
@pytest.mark.parametrize("version", [(1, 26, 0), (1, 27, 0), (2, 0, 0)])
def test_a_recommended_version_gets_no_warning(platform, version):
    assert told(version, {**WPA, "always_on": False}, platform) == []


@pytest.mark.parametrize("version", [(1, 25, 0), (1, 25, 1)])
@pytest.mark.parametrize("always_on", [True, False])
def test_a_pico_w_on_1_25_is_told_what_its_powered_radio_costs(version, always_on):
    (warning,) = told(version, {**WPA, "always_on": always_on})
    assert f"MicroPython 1.25.{version[2]} can crash" in warning
    assert "cannot be reset" in warning
    assert ("between deliveries" in warning) != always_on
    assert "Install MicroPython 1.26 or later" in warning


@pytest.mark.parametrize("version", [(1, 22, 2), (1, 23, 0), (1, 24, 1)])
def test_a_pico_w_before_1_25_is_told_that_it_lacks_wpa3(version):
    (warning,) = told(version)
    assert "WPA3" in warning
    assert "install MicroPython 1.26 or later" in warning
    assert "secret" not in warning


@pytest.mark.parametrize(
    ("version", "board"),
    [
        ((1, 25, 0), {"platform": "esp32"}),
        ((1, 22, 2), {"platform": "esp32"}),
        ((1, 25, 0), {"has_wifi": False}),
        ((1, 25, 0), {"wifi": {}}),
        ((1, 24, 1), {"wifi": {"ssid": "open"}}),
    ],
)
def test_a_board_that_meets_no_fault_gets_only_the_recommendation(version, board):
    assert told(version, **board) == [
        "The board has MicroPython {}.{}.{}. The firmware runs on it, ".format(*version)
        + "but MicroPython 1.26 or later is recommended."
    ]
