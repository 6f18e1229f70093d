"""The flags that say how to reach and read Kafka."""

import click

from streamhoi.core.base.errors import InputError


def client_settings(assignments: tuple[str, ...]) -> dict[str, str]:
    """The settings that `--kafka NAME=VALUE` gave."""
    if not all("=" in assignment for assignment in assignments):
        raise InputError("--kafka takes NAME=VALUE, as in --kafka security_protocol=SSL.")
    return dict(assignment.split("=", 1) for assignment in assignments)


KAFKA_FLAGS = (
    click.option(
        "--from",
        "start",
        metavar="earliest|latest|TIME",
        help="Where a new run starts in a topic.  [default: earliest]",
    ),
    click.option(
        "--until-end", is_flag=True, help="Stop at what was the topic's end at the start."
    ),
    click.option(
        "--idle",
        metavar="DURATION|never",
        help="The longest wait for a silent partition, topic, pipe or followed file.  "
        "[default: 10s for Kafka, else never]",
    ),
    click.option(
        "--group", metavar="NAME", help="The consumer group for lag tools.  [default: streamhoi]"
    ),
    click.option(
        "--skip-lost",
        is_flag=True,
        help="Go on past records lost to retention, a truncated log or a topic made again.",
    ),
    click.option("--schema-registry", metavar="URL", help="The registry of the records' schemas."),
    click.option(
        "--avro-schema", metavar="FILE", help="The schema of Avro records, if there is no registry."
    ),
    click.option(
        "--kafka",
        metavar="NAME=VALUE",
        multiple=True,
        help="A setting of the Kafka client. Give secrets as NAME_file=PATH, or as "
        "STREAMHOI_KAFKA_NAME in the environment.",
    ),
)
