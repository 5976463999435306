"""config.json for a board, with the certificates and the key that it names."""

import base64
import ssl
import tempfile
from pathlib import Path
from typing import Any

from host_tools.deploy.image import Image, encode
from host_tools.errors import UserError
from ivtracer import config as configuration
from ivtracer.checks.url import Broker
from ivtracer.config import board as board_file
from ivtracer.link.net.mqtt import LinkError
from ivtracer.link.net.tls import UNUSABLE_PAIR, read_certificates, read_key

MAX_PEM_BYTES = 8192
# By their setting in `mqtt`, the names that the files get on the board.
TLS_FILES = {"ca_file": "ca.pem", "cert_file": "client.pem", "key_file": "client.key"}
SECRET_FILES = ("config.json", TLS_FILES["key_file"])
_KEY_LABELS = ("PRIVATE KEY", "EC PRIVATE KEY", "RSA PRIVATE KEY")


def is_sound(name: str, text: bytes) -> bool:
    """Whether the firmware takes this as its config.json, or else as its board.json."""
    try:
        if name == "config.json":
            configuration.parse(text)
        else:
            board_file.check(board_file.read(text))
    except ValueError:
        return False
    return True


def configuration_files(given: dict[str, Any], source: Path) -> Image:
    """`given` has been validated. Its paths count from the folder of `source`."""
    mqtt = configuration.validate(given)["mqtt"]
    copies = {}
    if mqtt["ca_file"]:
        copies["ca_file"] = _authorities(source.parent / mqtt["ca_file"])
    elif mqtt["url"] and mqtt["verify"] and Broker(mqtt["url"]).tls:
        raise UserError(
            f"{source}: mqtts needs mqtt.ca_file, the certificate of the broker's authority"
        )
    if mqtt["cert_file"] and mqtt["key_file"]:
        pair = _identity(source.parent / mqtt["cert_file"], source.parent / mqtt["key_file"])
        copies["cert_file"], copies["key_file"] = pair
    if copies:
        given = {**given, "mqtt": {**given["mqtt"], **{key: TLS_FILES[key] for key in copies}}}
    try:
        text = encode(given)
        configuration.parse(text)
    except ValueError as error:
        raise UserError(f"{source}: the board would refuse it: {error}") from None
    return {**{TLS_FILES[key]: data for key, data in copies.items()}, "config.json": text}


def _authorities(path: Path) -> bytes:
    # Written anew, so that a private key kept in the same file stays here.
    text = b"".join(_pem("CERTIFICATE", der) for der in _certificates(path, "ca_file"))
    if len(text) > MAX_PEM_BYTES:
        raise _too_large(path, "ca_file")
    return text


def _identity(cert_path: Path, key_path: Path) -> tuple[bytes, bytes]:
    """The board's certificate and its key, once TLS here has found that they belong together."""
    certificate = _pem("CERTIFICATE", _certificates(cert_path, "cert_file")[0])
    _check_file(key_path, "key_file")
    try:
        key = read_key(str(key_path))
    except LinkError as error:
        raise UserError(f"{error}: {key_path}") from None
    with tempfile.TemporaryDirectory() as scratch:
        pair = Path(scratch, "pair.pem")
        # DER does not say which of these forms it has.
        for label in _KEY_LABELS:
            pair.write_bytes(certificate + _pem(label, key))
            try:
                ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_cert_chain(pair, password="")
            except ssl.SSLError:
                continue
            return certificate, _pem(label, key)
    raise UserError(f"{UNUSABLE_PAIR}: {cert_path}, {key_path}")


def _certificates(path: Path, setting: str) -> list[bytes]:
    _check_file(path, setting)
    try:
        certificates = read_certificates(str(path), setting)
        ssl.create_default_context(cadata=b"".join(certificates))
    except (LinkError, ssl.SSLError):
        raise UserError(f"mqtt.{setting}: {path} holds no readable certificate") from None
    return certificates


def _check_file(path: Path, setting: str) -> None:
    try:
        size = path.stat().st_size
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise UserError(f"mqtt.{setting}: cannot read {path}: {cause}") from None
    if not path.is_file():
        raise UserError(f"mqtt.{setting}: {path} is not a file")
    if size > 4 * MAX_PEM_BYTES:
        raise _too_large(path, setting)


def _pem(label: str, der: bytes) -> bytes:
    body = base64.b64encode(der).decode()
    lines = [body[start : start + 64] for start in range(0, len(body), 64)]
    return "\n".join([f"-----BEGIN {label}-----", *lines, f"-----END {label}-----\n"]).encode()


def _too_large(path: Path, setting: str) -> UserError:
    needed = "the broker's authority" if setting == "ca_file" else "the board's own"
    return UserError(
        f"mqtt.{setting}: {path} is more than a board's memory holds ({MAX_PEM_BYTES} bytes "
        f"of PEM): keep only {needed}"
    )
