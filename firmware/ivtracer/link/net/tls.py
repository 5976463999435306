"""TLS on MicroPython, which checks nothing unless told to."""

import binascii
import io
import ssl

from ivtracer.link.net.mqtt import LinkError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ivtracer.config.types import MqttSettings

UNUSABLE_PAIR = "mqtt.cert_file and mqtt.key_file are not a certificate and its key"


def read_certificates(path: str, setting: str = "ca_file") -> "list[bytes]":
    """The certificates of a PEM or DER file, as DER: the Pico W's TLS reads no PEM."""
    return _read_der(path, setting, b"CERTIFICATE", "certificate")


def read_key(path: str) -> bytes:
    """The private key of a PEM or DER file, as DER."""
    return _read_der(path, "key_file", b"PRIVATE KEY", "private key without a passphrase")[0]


def _read_der(path: str, setting: str, label: bytes, what: str) -> "list[bytes]":
    try:
        with open(path, "rb") as file:
            data = file.read()
    except OSError:
        raise LinkError(f"mqtt.{setting} cannot be read")
    # The short form is that of an elliptic-curve key.
    if data[:2] in (b"\x30\x81", b"\x30\x82") or data[:2] == bytes((0x30, len(data) - 2 & 255)):
        return [data]
    found = []
    # Without its zero bytes, UTF-16 is ASCII.
    for block in data.replace(b"\0", b"").split(b"-----BEGIN ")[1:]:
        parts = block.split(b"-----")
        if parts[0].endswith(label) and parts[1:] and b"ENCRYPTED" not in block:
            try:
                found.append(binascii.a2b_base64(parts[1]))
            except ValueError:
                found.append(b"")
    if not found or not all(found):
        raise LinkError(f"mqtt.{setting} holds no {what}")
    return found


def _unwrap(key: bytes) -> bytes:
    """The RSA or EC key inside a PKCS#8 key (RFC 5208). Others give IndexError or junk."""
    parts = _fields(key)
    key = _contents(parts[2])
    fields = _fields(key)
    # An EC key, whose second field is a string of octets, must now name its curve (RFC 5915).
    if fields[1][0] == 4 and not (fields[2:] and fields[2][0] == 0xA0):
        fields.insert(2, _tagged(0xA0, _fields(parts[1])[1]))
        return _tagged(0x30, b"".join(fields))
    return key


def _fields(sequence: bytes) -> "list[bytes]":
    """The elements of a DER sequence, each with its tag and length."""
    data, fields = _contents(sequence), []
    while data:
        start = len(data) - len(_contents(data))
        end = start + (int.from_bytes(data[2:start], "big") or data[1])
        fields.append(data[:end])
        data = data[end:]
    return fields


def _contents(data: bytes) -> bytes:
    """What follows a DER element's tag and length."""
    return data[2 + max(0, data[1] - 0x80) :]


def _tagged(tag: int, data: bytes) -> bytes:
    """One length byte holds an EC key on any named curve."""
    return bytes((tag, len(data)) if len(data) < 0x80 else (tag, 0x81, len(data))) + data


class _Paced(io.IOBase):
    """Says "not yet" before every read, so that the handshake returns between its messages.

    Each can take seconds of arithmetic, and the watchdog must be fed between them.
    """

    def __init__(self, sock: "Any") -> None:
        self.sock = sock
        self.may_read = False

    def readinto(self, buffer: bytearray) -> int | None:
        self.may_read = not self.may_read
        return self.sock.readinto(buffer) if self.may_read else None

    def write(self, data: bytes) -> int | None:
        return self.sock.write(data)

    def ioctl(self, request: int, argument: int) -> int:
        return 0


class Stream:
    def __init__(self, sock: "Any", host: str, settings: "MqttSettings") -> None:
        context: Any = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.verify_mode = ssl.CERT_REQUIRED if settings["verify"] else ssl.CERT_NONE
        if settings["verify"]:
            if not settings["ca_file"]:
                raise LinkError("mqtts needs mqtt.ca_file: MicroPython trusts no one by itself")
            for certificate in read_certificates(settings["ca_file"]):
                try:
                    context.load_verify_locations(cadata=certificate)
                except ValueError:
                    raise LinkError("mqtt.ca_file holds no certificate")
        if settings["cert_file"] and settings["key_file"]:
            certificate = read_certificates(settings["cert_file"], "cert_file")[0]
            key = read_key(settings["key_file"])
            try:
                try:
                    context.load_cert_chain(certificate, key)
                except (ValueError, OSError):
                    # MicroPython 1.23 refuses PKCS#8 in DER, but takes the key inside it.
                    context.load_cert_chain(certificate, _unwrap(key))
            except (ValueError, OSError, IndexError):
                raise LinkError(UNUSABLE_PAIR)
        self._tls = context.wrap_socket(
            _Paced(sock), server_hostname=host, do_handshake_on_connect=False
        )
        self._sock = sock

    def close(self) -> None:
        self._tls.close()
        self._sock.close()

    def readinto(self, buffer: bytearray) -> int | None:
        return _attempt(self._tls.readinto, buffer)

    def write(self, data: bytes) -> int | None:
        return _attempt(self._tls.write, data)


def _attempt(operation: "Any", data: "Any") -> int | None:
    try:
        return operation(data)
    except ValueError as error:
        raise LinkError("the broker's certificate was refused: " + " ".join(str(error).split()))
