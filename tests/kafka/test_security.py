"""TLS and SASL, and where their secrets must not go."""

import shutil
import ssl
import subprocess

import pytest

from tests.cli.running import run
from tests.kafka.relay import Relay
from tests.runtime.runs import FLAGS, expected, records

SECRET = "correct-horse"


@pytest.fixture
def secured(broker, tmp_path):
    """The broker behind TLS, with a certificate of its own making."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -subj /CN=broker"
    subprocess.run(
        ["openssl", *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "ca.pem", tmp_path / "key.pem")
    with Relay(broker, tls=tls) as relay:
        yield relay


def test_tls_and_sasl_carry_a_run_and_the_password_is_kept_nowhere(broker, secured, tmp_path):
    topic, out, state = broker.topic(), broker.topic(), tmp_path / "state"
    broker.send(topic, [(0, event) for event in records()])
    (tmp_path / "run.toml").write_text(f"""
        [kafka]
        security_protocol = "SASL_SSL"
        ssl_cafile = '{tmp_path / "ca.pem"}'
        sasl_mechanism = "PLAIN"
        sasl_plain_username = "detector"
    """)
    result = run(
        *("watch", secured.url(topic), "--to", secured.url(out), "--until-end", *FLAGS),
        *("--config", tmp_path / "run.toml", "--checkpoint", state),
        env={"STREAMHOI_KAFKA_SASL_PLAIN_PASSWORD": SECRET},
    )
    assert broker.read(out) == expected()
    assert SECRET not in result.output
    assert not any(SECRET.encode() in path.read_bytes() for path in state.iterdir())


def test_an_unknown_certificate_is_refused_with_its_cause(broker, secured):
    settings = f"?security_protocol=SSL&bootstrap_timeout_ms=2000&ssl_password={SECRET}"
    report = run("watch", secured.url(broker.topic()) + settings, *FLAGS, status=1).stderr
    assert "certificate verify failed" in report
    assert SECRET not in report
