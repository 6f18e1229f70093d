"""The table of outcomes, beside Apache Kafka's own client."""

import pytest

from streamhoi.kafka.wire.outcomes import RETRY, TABLE, RequestError, is_passing
from tests.kafka.broker import needs_apache
from tests.kafka.faulty import READING, WRITING
from tests.kafka.servers import java_errors

pytestmark = needs_apache


@pytest.fixture(scope="module")
def java():
    return java_errors()


def test_the_codes_have_javas_names(java):
    listed = {row.code: name for name, row in TABLE.items() if row.code}
    assert listed == {code: java[code][0] for code in listed}


def test_just_the_codes_that_java_calls_retriable_are_retried_as_a_rule(java):
    retried = {name for name, row in TABLE.items() if row.code and row.outcome == RETRY}
    assert retried == {name for name, retriable in java.values() if retriable}


def test_where_a_request_departs_from_that_it_is_as_in_javas_handler_of_it(java):
    departures = {
        (request, name)
        for request in ("Fetch", "Produce")
        for code, (name, retriable) in java.items()
        if is_passing(RequestError(request, code)) != retriable
    }
    assert departures == {
        ("Fetch", "CORRUPT_MESSAGE"),
        ("Fetch", "OFFSET_OUT_OF_RANGE"),
        ("Fetch", "UNKNOWN_SERVER_ERROR"),
        ("Produce", "MESSAGE_TOO_LARGE"),
        ("Produce", "RECORD_LIST_TOO_LARGE"),
        # Java heeds it only where a broker sends it, in Metadata and ApiVersions.
        ("Fetch", "REBOOTSTRAP_REQUIRED"),
        ("Produce", "REBOOTSTRAP_REQUIRED"),
    }


def test_the_table_names_only_requests_that_are_made():
    assert {request for row in TABLE.values() for request in row.unless} <= {*READING, *WRITING}
