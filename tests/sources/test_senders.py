"""The files in ../shared/cases/inputs, through the command. Each has a known answer."""

import json
import re
import shlex

import pytest

from tests.cli.running import run

PAIR, UNITS, RING = ["AAA", "BBB"], ["2", "5"], ["ring1", "ring2", "ring3"]
POSTS = "--within 60s --time {0}.{1} --symbol {0}.{2} --context {0}.{3}"
READ = {
    "crowdtangle-multiline.csv --within 60s --context Link": (192, RING),
    "newline-first-row.csv --within 5ms": (104, ["Alfa", "Bravo"]),
    "zero-times.jsonl": (159, PAIR),
    "polygon-zero-bids.csv --within 5ms --time sip_timestamp --value bid_price --change 1%": (38,),
    "in-ms.nwb --within 2ms --time-unit ms": (560, UNITS),
    "fxdata-hours --within 5ms": (175, ["EURUSD", "GBPUSD"]),
    "databento-batch --within 5ms": (175, PAIR),
    "fix.log --within 5ms": (175, PAIR),
    "taq-wrds.csv --within 5ms --symbol SYM_ROOT,SYM_SUFFIX": (350, ["AAA/A", "AAA/B"]),
    "pynapple.npz --within 2ms": (560, UNITS),
    "open-ephys --within 2ms": (560, UNITS),
    "ks-seconds --within 2ms": (560, UNITS),
    "nest2-gdf --within 2ms --time-unit ms": (560, UNITS),
    "debezium.jsonl --where op=c " + POSTS.format("after", "shared_at", "account", "url"): (
        192,
        RING,
    ),
    "mastodon-ws.jsonl " + POSTS.format("payload", "created_at", "account.acct", "card.url"): (
        192,
        [f"{name}@m.example" for name in RING],
    ),
    "deleted-authors.csv --context url --within 60s": (343, RING),
    "alpaca-keyed.json --within 5ms --time 'trades.*.t' --symbol 'trades.*'": (175, PAIR),
}
#: The flags that give a warning, the advice in it, and the answer once that is followed.
ADVISED = {
    "venues-prices.csv --change 20bp --within 1s": ("", "--symbol 'exchange,symbol'", (20,)),
    "local-midnights --value Close --change 2% --within 12h": (
        "",
        "--time-format day",
        (87, ["AAA", "BBB.T"]),
    ),
    "tracking-tags.csv --within 60s": ("--context url", "--text url", (348, [*RING, "ring4"])),
}


@pytest.fixture(autouse=True)
def inputs(recordings, monkeypatch):
    monkeypatch.chdir(recordings.parent / "cases" / "inputs")


def analyzed(line):
    """The number of events and each group; and the warnings."""
    done = run("analyze", *shlex.split(line))
    groups = [list(map(str, json.loads(edge)["members"])) for edge in done.stdout.splitlines()]
    events = int(re.search(r"Read (\d+) events", done.stderr)[1])
    return (events, *groups), "".join(re.findall("Warning: .*", done.stderr))


def file_of(line):
    return line.split()[0]


@pytest.mark.parametrize("line", READ, ids=file_of)
def test_it_is_read_as_it_is(line):
    assert analyzed(line) == (READ[line], "")


@pytest.mark.parametrize("line", ADVISED, ids=file_of)
def test_the_advice_leads_to_the_answer(line):
    before, advice, answer = ADVISED[line]
    assert (advice.split()[0] if before else advice) in analyzed(f"{line} {before}")[1]
    assert analyzed(f"{line} {advice}") == (answer, "")


def test_ids_that_a_spreadsheet_has_rounded():
    warning = analyzed("ids-rounded.csv --within 60s --context object_id")[1]
    assert re.search("'account_id'.*spreadsheet.*rounded.*as text", warning)


def test_an_objects_keys_are_not_guessed_to_be_one_source():
    advice = run("analyze", "alpaca-keyed.json", "--within", "5ms", status=2).stderr
    flags = re.search(r"--time '\S+' --symbol '[^']+'", advice)[0]
    assert analyzed(f"alpaca-keyed.json --within 5ms {flags}") == ((175, PAIR), "")
