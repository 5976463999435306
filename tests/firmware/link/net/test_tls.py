import socket
import ssl
import subprocess
from types import SimpleNamespace

import pytest

from ivtracer.link.net import tls
from ivtracer.link.net.mqtt import LinkError
from ivtracer.link.net.tls import read_certificates
from tests.support import certificates
from tests.support.mosquitto import Mosquitto
from tests.support.needs import program
from tests.support.node import Node


@pytest.fixture(params=["micropython", "cpython"])
def runtime(request):
    return request.param


@pytest.fixture(scope="module")
def ca(tmp_path_factory):
    return certificates.authority(tmp_path_factory.mktemp("tls"))


def secure(ca, host):
    return Mosquitto(ca.parent, certificates.broker_settings(ca, host))


def node_for(broker, runtime, **mqtt):
    return Node({"url": f"mqtts://localhost:{broker.port}", **mqtt}, 20, runtime=runtime)


def assert_delivers(node):
    node.wait(lambda: len(node.said("result")) == 20 and node.uplink.get("connected"))
    node.wait(lambda: node.uplink["backlog"] == 0)
    assert node.uplink["connections"] == 1


def assert_refuses(node, words):
    node.wait_for_error(words)
    assert node.uplink["connections"] == 0


def test_the_right_certificate_is_trusted_among_others(ca, runtime, tmp_path):
    both = tmp_path / "both.pem"
    both.write_text(certificates.authority(tmp_path, "other").read_text() + ca.read_text())
    with secure(ca, "localhost") as broker, node_for(broker, runtime, ca_file=str(both)) as node:
        assert_delivers(node)


def test_a_certificate_of_another_authority_is_refused(ca, runtime, tmp_path):
    namesake = str(certificates.authority(tmp_path))
    with secure(ca, "localhost") as broker, node_for(broker, runtime, ca_file=namesake) as node:
        assert_refuses(node, "certificate was refused")


def test_a_certificate_for_another_host_is_refused(ca, runtime):
    with secure(ca, "broker.example") as broker, node_for(broker, runtime, ca_file=str(ca)) as node:
        assert_refuses(node, "Hostname mismatch" if runtime == "cpython" else "does not match")


def test_with_no_authority_named_an_unknown_certificate_is_refused(ca, runtime):
    with secure(ca, "localhost") as broker, node_for(broker, runtime) as node:
        assert_refuses(node, "was refused" if runtime == "cpython" else "needs mqtt.ca_file")


def test_checking_can_be_switched_off(ca, runtime):
    with secure(ca, "broker.example") as broker, node_for(broker, runtime, verify=False) as node:
        assert_delivers(node)


def test_a_broker_that_demands_a_client_certificate_gets_it(ca, runtime):
    demand = f"\ncafile {ca}\nrequire_certificate true"
    own = certificates.issue(ca, "roof-07")
    pair = {"cert_file": str(own), "key_file": str(own.with_suffix(".key"))}
    with Mosquitto(ca.parent, certificates.broker_settings(ca, "localhost") + demand) as broker:
        with node_for(broker, runtime, ca_file=str(ca)) as node:
            assert_refuses(node, "the ")
        with node_for(broker, runtime, ca_file=str(ca), **pair) as node:
            assert_delivers(node)
        with node_for(broker, runtime, ca_file=str(ca), **{**pair, "key_file": str(own)}) as node:
            assert_refuses(node, "mqtt.key_file holds no private key")


def openssl(*arguments, given=None):
    command = [program("openssl"), *arguments]
    return subprocess.run(command, input=given, check=True, capture_output=True).stdout


def key_as_given_to_1_23(monkeypatch, certificate, key):
    """The key that a TLS takes which, as MicroPython 1.23's, takes only the RSA and EC forms."""
    taken = []

    def load_cert_chain(_, der):
        # Only PKCS#8 names the key's algorithm.
        fields = openssl("asn1parse", "-inform", "DER", given=der)
        if b"rsaEncryption" in fields or b"id-ecPublicKey" in fields:
            raise ValueError("invalid key")
        taken.append(der)

    context = SimpleNamespace(load_cert_chain=load_cert_chain, wrap_socket=lambda *_, **__: None)
    monkeypatch.setattr(
        tls, "ssl", SimpleNamespace(**{**vars(ssl), "SSLContext": lambda _: context})
    )
    with socket.socket() as sock:
        tls.Stream(sock, "", {"verify": False, "cert_file": str(certificate), "key_file": str(key)})
    return taken[0]


@pytest.mark.parametrize("kind", ["P-256", "P-384", "P-521", "2048"])
def test_a_pkcs8_key_is_converted_for_a_tls_that_refuses_it(ca, tmp_path, monkeypatch, kind):
    algorithm, size = ("EC", "ec_paramgen_curve") if "P" in kind else ("RSA", "rsa_keygen_bits")
    key = tmp_path / "board.key"
    key.write_bytes(openssl("genpkey", "-algorithm", algorithm, "-pkeyopt", f"{size}:{kind}"))
    older = tmp_path / "older.key"
    older.write_bytes(openssl("pkey", "-in", key, "-traditional"))
    assert b"BEGIN PRIVATE KEY" in key.read_bytes()
    assert key_as_given_to_1_23(monkeypatch, ca, key) == tls.read_key(str(older))


def test_a_pkcs8_key_that_names_its_curve_twice_is_converted_too(ca, tmp_path, monkeypatch):
    older = openssl("ec", "-in", ca.with_suffix(".key"), "-outform", "DER")
    # RFC 5208: version 0, id-ecPublicKey with prime256v1, and the key as a string of octets.
    body = bytes.fromhex("020100 3013 06072a8648ce3d0201 06082a8648ce3d030107 04")
    body += bytes([len(older)]) + older
    key = tmp_path / "board.key"
    key.write_bytes(bytes([0x30, 0x81, len(body)]) + body)
    assert key_as_given_to_1_23(monkeypatch, ca, key) == older


def test_a_key_that_is_cut_short_is_named(ca, tmp_path):
    whole, key = tls.read_key(str(ca.with_suffix(".key"))), tmp_path / "short.key"
    key.write_bytes(whole[:20])
    pair = {"cert_file": str(ca), "key_file": str(key), "verify": False}
    with secure(ca, "localhost") as broker, node_for(broker, "micropython", **pair) as node:
        assert_refuses(node, "are not a certificate and its key")


def test_an_unreadable_authority_is_named(ca, runtime):
    key = str(ca.with_suffix(".key"))
    with secure(ca, "localhost") as broker, node_for(broker, runtime, ca_file=key) as node:
        assert_refuses(node, "mqtt.ca_file holds no certificate")


def test_an_authority_is_read_however_it_was_saved(ca, tmp_path):
    text = ca.read_text()
    der = ssl.PEM_cert_to_DER_cert(text)
    saved = tmp_path / "saved"
    for data in der, text.encode("utf-16"), ("# ours\n" + text).replace("\n", "\r\n").encode():
        saved.write_bytes(data)
        assert read_certificates(str(saved)) == [der]
    with pytest.raises(LinkError, match="cannot be read"):
        read_certificates(str(tmp_path / "missing"))
