"""Groups that follow one innocent account, and groups that have no leader."""

from functools import partial

import numpy as np

from benchmarks.cases import Feed
from benchmarks.scenes import shared
from benchmarks.structure_cases import Case, feed_of, poisson_times

WEEK = 7 * 86400
#: The ring's accounts follow this one, and its posts' contexts start here. The crowd's are lower.
ACCOUNT = 10**5


def reposting(
    seed: int, *, size: int = 8, share: float = 0.2, delay: float = 20, clock: float = 0
) -> Case:
    """A ring reposts 20 of one account's posts, which are this `share` of them, within `delay` s.

    A few strangers repost the account too, over the next hours.
    """
    rng, ring = np.random.default_rng(seed), range(ACCOUNT + 1, ACCOUNT + 1 + size)
    posts = rng.uniform(0, WEEK, round(20 / share))
    contexts, passed_on = ACCOUNT + np.arange(len(posts)), rng.integers(len(posts), size=len(posts))
    strangers = rng.integers(3000, size=len(posts))
    parts = [
        shared().crowd(rng, 3000),
        (posts, np.full(len(posts), ACCOUNT), contexts),
        (posts[passed_on] + rng.exponential(3600, len(posts)), strangers, contexts[passed_on]),
        shared().acting(rng, ring, posts[:20] + 0.1 * delay, 0.9 * delay, 0.8, links=ACCOUNT),
    ]
    return _posts(parts, (ACCOUNT, *ring), (ACCOUNT,), clock)


def ring(seed: int, *, size: int = 8, own_posts: int = 0, head_start: float = 0) -> Case:
    """A ring shares 20 links. Its first account may post much else, or be early, but not both."""
    rng, members = np.random.default_rng(seed), range(ACCOUNT, ACCOUNT + size)
    moments, others = rng.uniform(0, WEEK, 20), ACCOUNT + 20 + np.arange(own_posts)
    parts = [
        shared().crowd(rng, 3000),
        shared().acting(rng, members[:1], moments - head_start, 20, links=ACCOUNT),
        shared().acting(rng, members[1:], moments, 20, 0.8, links=ACCOUNT),
        (rng.uniform(0, WEEK, own_posts), np.full(own_posts, ACCOUNT), others),
    ]
    return _posts(parts, tuple(members), (), clock=1)


def assembly(seed: int, *, size: int = 6, first_rate: float = 5) -> Case:
    """Units that mostly act alone, and in no order when they act together."""
    rng = np.random.default_rng(seed)
    trains = {unit: poisson_times(rng, 5 if unit else first_rate, 300) for unit in range(40)}
    moments = poisson_times(rng, 1, 300)
    for unit in range(size):
        attended = moments[rng.random(len(moments)) < 0.8]
        trains[unit] = np.append(trains[unit], attended + rng.uniform(0, 0.004, len(attended)))
    return Case(feed_of(trains), {"within": "5ms"}, tuple(range(size)))


REPOSTS = {
    "8 repost a fifth": reposting,
    "2 repost": partial(reposting, size=2),
    "3 repost": partial(reposting, size=3),
    "40 repost": partial(reposting, size=40),
    "a twentieth": partial(reposting, share=0.05),
    "two fifths": partial(reposting, share=0.4),
    "within 3 s": partial(reposting, delay=3),
    "within 55 s": partial(reposting, delay=55),
    "a clock of 1 s": partial(reposting, clock=1),
    "within 3 s, a clock of 1 s": partial(reposting, delay=3, clock=1),
    "ring": ring,
    "ring of 3": partial(ring, size=3),
    "ring, one is busy": partial(ring, own_posts=100),
    "ring, one is early": partial(ring, head_start=20),
    "assembly": assembly,
    "assembly, one is busy": partial(assembly, first_rate=25),
}


def _posts(parts: list, members: tuple, leaders: tuple, clock: float) -> Case:
    times, symbols, contexts = shared().scene(parts, [])[:3]
    feed = Feed(times // clock * clock if clock else times, symbols, contexts)
    return Case(feed, {"within": "60s"}, members, leaders=leaders)
