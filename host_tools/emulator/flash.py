"""The contents of a Pico's flash: a MicroPython image, and a file system behind it."""

import struct
from pathlib import Path, PurePosixPath

from littlefs import LittleFS, UserContext

from host_tools.errors import UserError

BLOCK_BYTES = 4096

_ADDRESS = 0x1000_0000
_BYTES = 2 << 20
_UF2_BLOCK = struct.Struct("<4s8xII12x476s4x")
_LITTLEFS_2_0 = 0x0002_0000


def flash(image: Path, files: dict[str, bytes]) -> bytes:
    """With no files there is no file system either, as on a new board."""
    contents = bytearray(b"\xff" * _BYTES)
    uf2 = image.read_bytes()
    if not uf2.startswith(b"UF2\n") or len(uf2) % _UF2_BLOCK.size:
        raise UserError(f"{image} is not a UF2 image")
    for _, address, size, payload in _UF2_BLOCK.iter_unpack(uf2):
        start = address - _ADDRESS
        if not 0 <= start <= _BYTES - size:
            raise UserError(f"{image} is not an image for a Pico or a Pico W")
        contents[start : start + size] = payload[:size]
    if files:
        size = _file_system_bytes(contents)
        contents[-size:] = _file_system(files, size)
    return bytes(contents)


def files_on(contents: bytes) -> dict[str, bytes]:
    disk = _mount(UserContext(buffer=bytearray(contents[-_file_system_bytes(contents) :])))
    found = {}
    for folder, _, names in disk.walk("/"):
        for name in names:
            with disk.open(f"{folder}/{name}", "rb") as file:
                found[f"{folder}/{name}".lstrip("/")] = file.read()
    return found


def _file_system_bytes(contents: bytes | bytearray) -> int:
    is_pico_w = b"Raspberry Pi Pico W with RP2040" in contents
    return (848 if is_pico_w else 1408) << 10


def _mount(device: UserContext, disk_version: int = 0) -> LittleFS:
    return LittleFS(
        context=device,
        block_size=BLOCK_BYTES,
        block_count=len(device.buffer) // BLOCK_BYTES,
        prog_size=256,
        disk_version=disk_version,
    )


def _file_system(files: dict[str, bytes], size: int) -> bytes:
    device = UserContext(buffsize=size)
    disk = _mount(device, _LITTLEFS_2_0)
    for name, content in files.items():
        if "/" in name:
            disk.makedirs(str(PurePosixPath(name).parent), exist_ok=True)
        with disk.open(name, "wb") as file:
            file.write(content)
    disk.unmount()
    return bytes(device.buffer)
