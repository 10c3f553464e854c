"""Endpoints and certificates, for objects and for Delta tables, which have another client."""

import datetime as dt
import ipaddress
import ssl
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from deltalake import write_deltalake

import sketches
from sketches import InputError
from sketches.files.locations import aws
from tests.services.server import Server

TABLE = pa.table({"id": ["a", "b"]})


def fill(server):
    write_deltalake("delta", TABLE)
    for file in Path("delta").rglob("*.*"):
        server.put(file.as_posix(), file.read_bytes())
    server.put("t.txt", b"a\nb\n")


def assert_both_are_read():
    assert sketches.count("s3://data/t.txt") == sketches.count(TABLE)
    assert sketches.count("s3://data/delta") == sketches.count(TABLE)


def write_config(text):
    Path(".aws").mkdir()
    Path(".aws/config").write_text(f"[default]\n{text}\n")


SERVICES = "services=mine\n[services mine]\ns3=\n  endpoint_url={right}"


@pytest.mark.parametrize(
    ("variables", "profile"),
    [
        ({"AWS_ENDPOINT_URL_S3": "{right}", "AWS_ENDPOINT_URL": "{wrong}"}, None),
        ({"AWS_ENDPOINT_URL": "{right}"}, "endpoint_url={wrong}"),
        ({"AWS_ENDPOINT_URL_DYNAMODB": "{wrong}"}, "endpoint_url={right}"),
        ({}, "endpoint_url={wrong}\n" + SERVICES),
    ],
)
def test_the_endpoint_is_the_one_that_botocore_takes(server, monkeypatch, variables, profile):
    fill(server)
    monkeypatch.delenv("AWS_ENDPOINT_URL")
    with Server() as other:
        places = {"right": server.url, "wrong": other.url}
        for name, value in variables.items():
            monkeypatch.setenv(name, value.format(**places))
        if profile:
            write_config(profile.format(**places))
        assert aws.settings().endpoint == server.url  # before any request is sent
        assert_both_are_read()
    assert other.requests == []


def test_configured_endpoints_can_be_ignored(server, monkeypatch):
    """Only the settings are asked for, so nothing is sent."""
    monkeypatch.setenv("AWS_REGION", "eu-west-3")
    monkeypatch.setenv("AWS_IGNORE_CONFIGURED_ENDPOINT_URLS", "true")
    assert aws.settings().options()["aws_endpoint"] == "https://s3.eu-west-3.amazonaws.com"
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", server.url)
    with pytest.raises(InputError, match="cannot ignore AWS_ENDPOINT_URL_S3"):
        aws.settings()


def test_a_delta_table_gets_the_profiles_key(server, monkeypatch):
    fill(server)
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    monkeypatch.setenv("AWS_METADATA_ENDPOINT", server.url)  # where a client without a key asks
    write_config("aws_access_key_id=dummy-too\naws_secret_access_key=dummy")
    assert_both_are_read()
    assert all("=dummy-too/" in request.login for request in server.requests)


def certificate(subject, key, issuer_key, extension, days):
    def named(name):
        return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])

    now = dt.datetime.now(dt.UTC)
    builder = x509.CertificateBuilder(
        named("authority"), named(subject), key.public_key(), x509.random_serial_number()
    )
    builder = builder.not_valid_before(now - dt.timedelta(9))
    builder = builder.not_valid_after(now + dt.timedelta(days)).add_extension(extension, True)
    return builder.sign(issuer_key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)


@contextmanager
def secure_server(monkeypatch, address="127.0.0.1", days=1):
    """Its certificate comes from an authority of its own, in ca.pem."""
    authority, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    is_authority = x509.BasicConstraints(ca=True, path_length=None)
    Path("ca.pem").write_bytes(certificate("authority", authority, authority, is_authority, 1))
    host = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))])
    form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    private = key.private_bytes(*form, serialization.NoEncryption())
    Path("server.pem").write_bytes(private + certificate("server", key, authority, host, days))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("server.pem")
    with Server(context) as running:
        monkeypatch.setenv("AWS_ENDPOINT_URL", running.url)
        fill(running)
        yield running


@pytest.mark.parametrize("given_in", ["variable", "profile"])
def test_a_private_authority_is_trusted_once_it_is_named(server, monkeypatch, given_in):
    with secure_server(monkeypatch) as secure:
        if given_in == "variable":
            monkeypatch.setenv("AWS_CA_BUNDLE", "ca.pem")
        else:
            write_config("ca_bundle=ca.pem")
        assert_both_are_read()
        monkeypatch.setenv("SSL_CERT_FILE", "ca.pem")
        assert sketches.count(f"{secure.url}/data/t.txt") == sketches.count(TABLE)


@pytest.mark.parametrize("root", ["s3://data", "{web}/data"])
@pytest.mark.parametrize(
    ("flaw", "cause"),
    [
        (None, "is not trusted. (AWS_CA_BUNDLE|SSL_CERT_FILE) names"),
        ({"address": "127.0.0.2"}, "is for another host name"),
        ({"days": -1}, "has expired"),
    ],
)
def test_a_bad_certificate_is_named(server, monkeypatch, root, flaw, cause):
    with secure_server(monkeypatch, **flaw or {}) as secure:
        for name in ("AWS_CA_BUNDLE", "SSL_CERT_FILE") if flaw else ():
            monkeypatch.setenv(name, "ca.pem")
        with pytest.raises(InputError, match=f"the server's certificate {cause}"):
            sketches.count(f"{root.format(web=secure.url)}/t.txt")


def test_a_bundle_that_is_missing_is_named(server, monkeypatch):
    monkeypatch.setenv("AWS_CA_BUNDLE", "no.pem")
    with pytest.raises(InputError, match=r"AWS_CA_BUNDLE.* names no file: no\.pem"):
        sketches.count("s3://data/t.txt")
