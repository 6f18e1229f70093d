"""Posts as they are written: python -m benchmarks.posts [TABLE ...]"""

from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import product

from scipy.stats import poisson

from benchmarks import post_costs, post_feeds, post_verdicts
from benchmarks.harness import header, row
from benchmarks.post_feeds import DAY, HABITS, TRACES, Posts
from benchmarks.post_languages import SCRIPTS, VARIATIONS
from benchmarks.post_rules import joined_accounts
from benchmarks.post_verdicts import (
    EXACT,
    KINDS,
    POOLED,
    SHIFTED,
    TEXT,
    accounts_of,
    analyzed,
    scratch,
    streamed,
)
from benchmarks.trials import Plan, met, run_parts

BUDGET = 0.01
LENGTHS = {"short": 6, "long": 60}


def _total(plan: Plan, trial: Callable[..., Counter], *arguments: object) -> Counter:
    return sum(plan.each_seed(partial(trial, *arguments)), Counter())


def _share(part: int, whole: int) -> str:
    return f"{part} of {whole} ({part / max(whole, 1):.0%})"


def _within_budget(false: int, windows: float) -> bool:
    """A method that spends just its budget passes 19 times in 20."""
    return false <= poisson.ppf(0.95, BUDGET * windows)


def trolls(plan: Plan) -> None:
    """`--row` takes "all days", "first half" or "second half"."""
    posts = post_feeds.trolls().rows
    middle = posts[0].time + 5 * DAY
    periods = {
        "all days": posts,
        "first half": [post for post in posts if post.time < middle],
        "second half": [post for post in posts if post.time >= middle],
    }
    ways = {"`analyze`": analyzed, "streamed": streamed}
    header("troll-texts", "contexts", "of the rule's accounts", "accounts", "groups", "target", "")
    for name in plan.chosen(periods):
        wanted = joined_accounts(periods[name])
        with scratch() as folder:
            path = Posts(periods[name]).write(folder / "posts.csv")
            for flags, way in product((EXACT, TEXT), ways):
                groups = ways[way](path, flags)
                accounts = accounts_of(groups)
                found = len(accounts & wanted)
                cells = _share(found, len(wanted)), len(accounts), len(groups)
                if flags is TEXT:
                    row(
                        f"{name}, {way}", "`--text`", *cells, "90%", met(found >= 0.9 * len(wanted))
                    )
                else:
                    row(f"{name}, {way}", "exact texts", *cells, "", "")


def rings(plan: Plan) -> None:
    """`--row` takes a variation, a length, a script, "trolls", or "words, short, Thai"."""
    asked = plan.arguments.rows
    columns = "`analyze`", "streamed", "exact texts", "told the messages", "false groups"
    header("rings found, whose posts differ by", *columns, "target", "")
    for setting, variation, length in product([*SCRIPTS, "trolls"], VARIATIONS, LENGTHS):
        name = f"{variation}, {length}, {setting}"
        if asked and not {variation, length, setting, name} & {*asked}:
            continue
        # The other scripts have neither case nor styled letters.
        if variation == "letters" and setting not in ("Latin", "Cyrillic", "trolls"):
            continue
        total = _total(plan, post_verdicts.rings_trial, variation, LENGTHS[length], setting)
        row(
            name,
            *(_share(total[way], total["rings"]) for way in ("analyze", "streamed")),
            total["exact"],
            total["told"],
            f"{total['false, analyze']}, {total['false, streamed']}",
            "90%",
            met(min(total["analyze"], total["streamed"]) >= 0.9 * total["rings"]),
        )


def alarms(plan: Plan) -> None:
    runs = len(plan.seeds)
    header("no group", "window", "false for each window", "false groups in `analyze`", "budget", "")
    for name in plan.chosen([*HABITS, SHIFTED]):
        days = 7 if name == SHIFTED else 2
        total = _total(plan, post_verdicts.alarms_trial, name, days)
        false, windows = total["streamed"], total["windows"]
        row(
            name,
            f"{days} d",
            f"{false / windows:.2g} ({false} in {windows:.0f})",
            f"{total['analyze']} in {runs} runs",
            BUDGET,
            met(_within_budget(false, windows) and _within_budget(total["analyze"], runs)),
        )


def traces(plan: Plan) -> None:
    runs, false = len(plan.seeds), _total(plan, post_verdicts.shifted_traces_trial)
    columns = "accounts", "groups", "of the union", "further", f"false groups in {runs} shifts"
    header("election-traces", *columns, "target", "")
    union = set()
    for kind in KINDS:
        groups = analyzed(TRACES, {"context": kind}, "60s")
        union |= accounts_of(groups)
        row(kind, len(accounts_of(groups)), len(groups), "", "", false[kind], "", "")
    row("their union", len(union), *[""] * 6)
    groups = analyzed(TRACES, POOLED, "60s")
    accounts = accounts_of(groups)
    kept, further = len(accounts & union), len(accounts - union)
    passed = kept >= 0.95 * len(union) and further > 0 and _within_budget(false["pooled"], runs)
    cells = len(accounts), len(groups), _share(kept, len(union)), further, false["pooled"]
    row("pooled", *cells, "95%, and more", met(passed))


def speed(plan: Plan) -> None:
    """On the first seed alone. `--row` takes "rate", "reader" or "detector"."""
    with scratch() as folder:
        if plan.chosen(["rate"]):
            post_costs.beside_bare_loops(folder)
        if plan.chosen(["reader", "detector"]):
            post_costs.growth(plan, folder)


if __name__ == "__main__":
    run_parts(__doc__, [trolls, rings, alarms, traces, speed])
