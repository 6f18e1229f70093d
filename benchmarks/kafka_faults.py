"""Every error code, and every reply that is spoiled or lost, in each kind of request in turn.

python -m benchmarks.kafka_faults [SECTION...]

A run goes from topic to topic through a relay, and is stopped and resumed once. It must go on, or
stop with the cause, or say why it waits; and in the end it must have read each event once and
written each change once. It needs Apache Kafka, which `.ci/jars` installs.
"""

import multiprocessing
import random
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from benchmarks.harness import header, row
from streamhoi.kafka.wire.outcomes import TABLE
from tests.kafka.faulty import READING, WRITING, SaslBroker, Stage
from tests.kafka.relay import FOR_EVER, SPOILS, Fault
from tests.kafka.servers import HAS_APACHE, java_errors

#: They mostly wait.
WORKERS = 6
#: No version of Kafka has this one.
UNKNOWN_CODE = 999
#: A code for each way that the table has, and two that it does not list.
TYPICAL = [-1, 1, 2, 3, 6, 10, 15, 29, 35, 42, 47, 58, 90, 129, UNKNOWN_CODE]
LISTED = [row.code for row in TABLE.values() if row.code]
ENDINGS = ["went on", "waited", "stopped", "hung"]
PLAIN = "without transactions"

_stage: Stage


def sections() -> dict[str, list[Fault]]:
    """The faults, each at the first request of its kind."""
    requests, codes = READING + WRITING, [*java_errors(), UNKNOWN_CODE]
    plain = ["InitProducerId", "Produce"]
    return {
        "each code": [Fault(request, code) for request in requests for code in codes]
        + [Fault(request, code, whole=True) for request in ("Metadata", "Fetch") for code in codes],
        "no proper reply": [Fault(request, what) for request in requests for what in SPOILS * 4],
        "never written": [
            Fault(request, what, heard=False)
            for request in ("Produce", "EndTxn")
            for what in [*LISTED, "dropped", "silent"]
        ]
        + [Fault("Produce", what, heard=False) for what in ("empty", "hollow")],
        "lasting": [
            Fault(request, what, times=FOR_EVER)
            for request in requests
            for what in TYPICAL + SPOILS
        ],
        PLAIN: [Fault(request, what) for request in plain for what in LISTED + SPOILS]
        + [Fault("Produce", what, heard=False) for what in LISTED + SPOILS]
        + [Fault(each, what, times=FOR_EVER) for each in plain for what in TYPICAL + SPOILS],
    }


def scattered(faults: list[Fault], counts: Counter[str]) -> Iterator[Fault]:
    """Each at a random one of the requests of its kind that a run makes."""
    chance = random.Random(0)
    return (replace(each, skip=chance.randrange(counts[each.request])) for each in faults)


def take_stage(stages: "multiprocessing.Queue[Stage]") -> None:
    global _stage
    _stage = stages.get()


def attempt(planned: Fault, transactional: bool) -> tuple[str, bool, str | None]:
    """How the run ended, whether it doubled a change, and what is wrong with that, if anything."""
    fault = replace(planned)
    try:
        result = _stage.run(fault, transactional=transactional)
    except Exception as error:
        return "stopped", False, f"it raised {error!r}"
    if not fault.hits and planned.skip:
        # This run made fewer such requests.
        return attempt(replace(planned, skip=planned.skip // 2), transactional)
    wrong = None
    if not (result.exact if transactional else result.complete):
        wrong = f"it read {result.events} events, and wrote {len(result.changes)} changes"
    elif not fault.hits:
        wrong = "the fault never came"
    elif result.how != "went on" and not result.names(fault):
        wrong = "it did not give the cause"
    return result.how, result.complete and not result.exact, wrong and f"{wrong}: {result.said}"


def main(chosen: list[str]) -> None:
    assert HAS_APACHE, "run .ci/jars first"
    context, failures = multiprocessing.get_context("spawn"), []
    with tempfile.TemporaryDirectory() as folder, SaslBroker(folder) as broker:
        first, stages = broker.stage(), context.Queue()
        for _ in range(WORKERS):
            stages.put(replace(first, output=broker.topic()))
        header("faults", "runs", *ENDINGS, "doubled a change", "wrong")
        with ProcessPoolExecutor(WORKERS, context, take_stage, (stages,)) as pool:
            for name, faults in sections().items():
                if chosen and name not in chosen:
                    continue
                counts = first.run(None, transactional=name != PLAIN).requests
                runs = [
                    (each, pool.submit(attempt, each, name != PLAIN))
                    for each in scattered(faults, counts)
                ]
                tally = Counter[str]()
                for fault, run in runs:
                    how, doubled, wrong = run.result()
                    tally[how] += 1
                    tally["doubled"] += doubled
                    if wrong:
                        tally["wrong"] += 1
                        failures.append(f"{fault}: {how}, and {wrong}")
                row(name, len(runs), *(tally[each] for each in (*ENDINGS, "doubled", "wrong")))
    sys.exit("\n".join(failures) or None)


if __name__ == "__main__":
    main(sys.argv[1:])
