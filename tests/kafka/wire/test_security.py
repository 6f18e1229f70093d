"""TLS, SASL and access rules on Apache Kafka, and where their secrets must not go."""

import base64
import json
import shutil
import subprocess
import time
from urllib.parse import parse_qs

import pytest
from kafka import admin as kinds

from tests.cli.running import run
from tests.kafka.broker import Broker, needs_apache
from tests.kafka.registry import Service
from tests.kafka.servers import free_port
from tests.runtime.runs import FLAGS, expected, parse, records, wait_for

pytestmark = needs_apache

SECRET = "correct-horse"
_LOGIN = "org.apache.kafka.common.security"
#: The least rights of a run, as docs/kafka.md lists them.
RIGHTS = [
    ("TOPIC", "in", "READ"),
    ("TOPIC", "out", "WRITE"),
    ("TOPIC", "out", "READ"),
    ("TRANSACTIONAL_ID", "streamhoi-", "WRITE"),
    ("GROUP", "streamhoi", "READ"),
]


class Secured(Broker):
    """Takes SASL over TLS on a second port. On the first, everyone may do anything."""

    def __init__(self, folder):
        request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -subj /CN=broker"
        subprocess.run(
            ["openssl", *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"],
            cwd=folder,
            check=True,
            capture_output=True,
        )
        self.authority, self.port, store = folder / "ca.pem", free_port(), folder / "store.pem"
        store.write_text((folder / "key.pem").read_text() + self.authority.read_text())
        logins = {
            "plain": f'plain.PlainLoginModule required user_detector="{SECRET}"',
            "scram-sha-256": "scram.ScramLoginModule required",
            "scram-sha-512": "scram.ScramLoginModule required",
            # Kafka's own validator of unsigned tokens, which is meant for tests.
            "oauthbearer": (
                'oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker"'
            ),
        }
        settings = {
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": store,
            "sasl.enabled.mechanisms": ",".join(logins).upper(),
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS",
        }
        for mechanism, login in logins.items():
            settings[f"listener.name.sasl_ssl.{mechanism}.sasl.jaas.config"] = f"{_LOGIN}.{login};"
        super().__init__(folder, settings=settings, secure_port=self.port)

    def admit(self, user, rights):
        mechanisms = (kinds.ScramMechanism.SCRAM_SHA_256, kinds.ScramMechanism.SCRAM_SHA_512)
        rules = [
            kinds.ACL(
                f"User:{user}",
                "*",
                kinds.ACLOperation[operation],
                kinds.ACLPermissionType.ALLOW,
                kinds.ResourcePattern(
                    kinds.ResourceType[kind],
                    name,
                    kinds.ACLResourcePatternType["PREFIXED" if name[-1] == "-" else "LITERAL"],
                ),
            )
            for kind, name, operation in rights
        ]
        anything = kinds.ResourcePatternFilter(
            kinds.ResourceType.ANY, None, kinds.ACLResourcePatternType.ANY
        )
        own = kinds.ACLFilter(
            f"User:{user}", None, kinds.ACLOperation.ANY, kinds.ACLPermissionType.ANY, anything
        )
        with self.admin() as admin:
            for each in mechanisms:
                credential = kinds.UserScramCredentialUpsertion(user, each, SECRET)
                admin.alter_user_scram_credentials([credential])
            admin.create_acls(rules)
            wait_for(lambda: len(admin.describe_acls(own)[0]) == len(rules))

    def watch(self, state, *, status=0, env=None, **settings):
        """A whole run from `in` to a new `out`, with checkpoints."""
        self.topic(name="out")
        settings = {"security_protocol": "SASL_SSL", "ssl_cafile": self.authority} | settings
        flags = [f"--kafka={name}={value}" for name, value in settings.items() if value]
        url = f"kafka://127.0.0.1:{self.port}"
        result = run(
            *("watch", f"{url}/in", "--to", f"{url}/out", "--to", "-", "--until-end"),
            *("--checkpoint", state, *FLAGS, *flags),
            status=status,
            env={"STREAMHOI_KAFKA_SASL_PLAIN_PASSWORD": SECRET} | (env or {}),
        )
        assert SECRET not in result.output
        assert not any(SECRET.encode() in path.read_bytes() for path in state.glob("*"))
        if not status:
            assert self.read("out") == parse(result.stdout) == expected()
        return result.stderr


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    with Secured(tmp_path_factory.mktemp("secured")) as broker:
        broker.send(broker.topic(name="in"), [(0, event) for event in records()])
        broker.admit("detector", RIGHTS)
        yield broker


def as_user(name, mechanism="SCRAM-SHA-512"):
    return {"sasl_mechanism": mechanism, "sasl_plain_username": name}


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"])
def test_the_least_rights_carry_a_run(secured, tmp_path, mechanism):
    assert "lag tools" not in secured.watch(tmp_path, **as_user("detector", mechanism))


@pytest.mark.parametrize("lacking", RIGHTS[:-1], ids=" ".join)
def test_each_of_them_is_needed_and_its_lack_is_named(secured, tmp_path, lacking):
    secured.admit(user := "-".join(lacking), [each for each in RIGHTS if each != lacking])
    report = secured.watch(tmp_path, status=1, **as_user(user))
    assert "lacks a right" in report
    assert ("transactional id" if lacking[0] != "TOPIC" else f"/{lacking[1]}") in report


def test_reading_goes_on_when_the_group_is_forbidden(secured, tmp_path):
    secured.admit("groupless", RIGHTS[:-1])
    assert "lag tools will not see it" in secured.watch(tmp_path, **as_user("groupless"))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"ssl_cafile": None}, "certificate verify failed"), (as_user("nobody"), "user and password")],
)
def test_a_refused_connection_gives_its_cause(secured, tmp_path, settings, cause):
    settings = as_user("detector") | {"bootstrap_timeout_ms": 3000} | settings
    assert cause in secured.watch(tmp_path, status=1, **settings)


def token():
    parts = [{"alg": "none"}, {"sub": "detector", "iat": time.time() - 9, "exp": time.time() + 600}]
    encoded = [base64.urlsafe_b64encode(json.dumps(part).encode()).decode() for part in parts]
    return ".".join(part.rstrip("=") for part in encoded) + "."


def test_oauth_with_a_token_in_a_file(secured, tmp_path):
    (file := tmp_path / "token").write_text(token() + "\n")
    settings = {"sasl_oauth_token_file": file, "sasl_oauth_extensions": "logicalCluster=one"}
    secured.watch(tmp_path / "state", sasl_mechanism="OAUTHBEARER", **settings)


class Issuer(Service):
    def answer(self, path, body, login):
        grant = parse_qs(body.decode()) == {
            "grant_type": ["client_credentials"],
            "scope": ["kafka"],
        }
        if grant and login == f"detector:{SECRET}":
            return 200, {"access_token": token(), "expires_in": 600}
        return 401, {"error": "invalid_client"}


def test_oauth_with_an_issuer(secured, tmp_path):
    with Issuer() as issuer:
        settings = {
            "sasl_mechanism": "OAUTHBEARER",
            "sasl_oauth_token_url": issuer.url,
            "sasl_oauth_scope": "kafka",
            "env": {"STREAMHOI_KAFKA_SASL_OAUTH_CLIENT_SECRET": SECRET},
        }
        secured.watch(tmp_path, sasl_oauth_client_id="detector", **settings)
        refusal = secured.watch(tmp_path, status=1, sasl_oauth_client_id="other", **settings)
        assert "gave no token: status 401" in refusal
        assert "sasl_oauth_client_id" in secured.watch(tmp_path, status=2, **settings)
