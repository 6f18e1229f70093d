import doctest
import pickle
from datetime import UTC, datetime, timedelta

import pytest
from river import anomaly, checks, compose, preprocessing

from streamhoi import Decay, Detector, Group, InputError, Rolling, Sources, simulate
from streamhoi.integrations import river
from streamhoi.integrations.river import HypergraphFeatures

OPTIONS = {"dt": "3ms", "window": Rolling("20s"), "every": "1s"}
GROUPS = [Group(pair, rate=3, start=60, end=80) for pair in [(1, 2), (2, 3), (8, 9)]]
EVENTS = [{"time": time, "symbol": symbol} for time, symbol in simulate(110, [Sources(20)], GROUPS)]


def taught(model, *, until):
    for event in EVENTS:
        if event["time"] < until:
            model.learn_one(event)
    return model


def test_features_describe_the_standing_hypergraph():
    model = taught(HypergraphFeatures(**OPTIONS), until=79)
    scores = [edge.score for edge in model.detector.hypergraph()]
    assert model.transform_one({"symbol": 2}) == {
        "edges": 3,
        "edges_2": 3,
        "edges_3": 0,
        "nodes": 5,
        "groups": 2,
        "largest_group": 3,
        "max_score": max(scores),
        "mean_score": pytest.approx(sum(scores) / 3),
        "appeared": 0,
        "disappeared": 0,
        "symbol_degree": 2,
        "symbol_group": 3,
    }
    blank = model.clone().transform_one({})
    assert blank == dict.fromkeys(model.transform_one({"symbol": 2}), 0)


@pytest.mark.parametrize("options", [{}, {"window": Decay("5s"), "lateness": "300ms"}])
def test_features_are_never_stale(options):
    model, detector = HypergraphFeatures(**OPTIONS | options), Detector(**OPTIONS | options)
    appeared = 0
    for event in EVENTS:
        model.learn_one(event)
        changes = detector.update(event["time"], event["symbol"])
        features, graph = model.transform_one(event), detector.hypergraph()
        assert features["edges"] == len(graph)
        assert features["max_score"] == max((edge.score for edge in graph), default=0)
        if changes:
            assert features["appeared"] + features["disappeared"] == len(changes)
            appeared += features["appeared"]
    assert appeared >= 3


def test_an_anomaly_detector_behind_it_notices_the_groups():
    pipeline = (
        HypergraphFeatures(**OPTIONS)
        | preprocessing.MinMaxScaler()
        | anomaly.HalfSpaceTrees(n_trees=5, height=4, window_size=1000, seed=0)
    )
    scores = {}
    for event in EVENTS:
        scores[event["time"]] = pipeline.score_one(event)
        pipeline.learn_one({"symbol": event["symbol"]}, t=event["time"])
    before = max(score for time, score in scores.items() if 30 < time < 60)
    assert max(score for time, score in scores.items() if 60 < time < 80) > before + 0.3


@pytest.mark.parametrize("in_union", [False, True])
def test_the_time_reaches_it_as_the_last_step_of_a_pipeline(in_union):
    features = HypergraphFeatures(**OPTIONS)
    last = features + compose.Select("symbol") if in_union else features
    pipeline = compose.Select("symbol") | last
    for event in EVENTS:
        if 55 < event["time"] < 75:
            pipeline.learn_one(event, t=event["time"])
    assert pipeline.transform_one({"symbol": 2})["symbol_degree"] == 2


def test_fields_can_be_named_and_times_be_dates():
    model = HypergraphFeatures(**OPTIONS, time="at", symbol="user", context="url")
    for event in EVENTS[:7500]:
        at = datetime(2024, 1, 1, tzinfo=UTC) + timedelta(seconds=event["time"])
        model.learn_one({"at": at, "user": f"u{event['symbol']}", "url": event["symbol"] // 3})
    assert {edge.members for edge in model.detector.hypergraph()} == {("u1", "u2")}


def test_a_clone_has_the_options_and_none_of_the_events():
    model = taught(
        HypergraphFeatures(**OPTIONS, orders=(2, 4), threshold={2: 0.5, 4: 0.7}), until=9
    )
    assert model.clone().detector.settings == model.detector.settings
    assert model.clone().detector.stats.read == 0
    assert model.clone({"seed": 5}).detector.settings.seed == 5


def test_a_pickled_copy_goes_on_alike():
    model = taught(HypergraphFeatures(**OPTIONS), until=70)
    copy = pickle.loads(pickle.dumps(model))
    for event in EVENTS[model.detector.stats.read :]:
        model.learn_one(event)
        copy.learn_one(event)
        assert copy.transform_one(event) == model.transform_one(event)


def test_rivers_checks_pass():
    checks.check_estimator(HypergraphFeatures(**OPTIONS))


@pytest.mark.parametrize(
    "name",
    # The checks that remove fields would remove the time or the symbol. One takes no data.
    sorted(
        name
        for name in HypergraphFeatures(**OPTIONS)._unit_test_skips()
        if not name.endswith(("emerging_features", "disappearing_features", "constant"))
    ),
)
def test_the_checks_that_need_events_pass_on_events(name):
    getattr(checks.common, name)(HypergraphFeatures(**OPTIONS), [(x, None) for x in EVENTS])


def test_one_event_can_be_learnt_again_and_again():
    """As in river's `check_learn_one_constant`, whose event has no time."""
    model = HypergraphFeatures(**OPTIONS)
    for _ in range(1024):
        model.learn_one({"time": 1, "symbol": "a"})
    assert (model.detector.stats.read, model.transform_one({})["edges"]) == (1024, 0)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"symbol": "a"}, "no 'time'.*time="),
        ({"time": 1, "unit": "a"}, r"no 'symbol'; its fields are \['time', 'unit'\]"),
        ({"time": "noon", "symbol": "a"}, "is not a time"),
    ],
)
def test_a_bad_event_is_refused(event, message):
    with pytest.raises(InputError, match=message):
        HypergraphFeatures(**OPTIONS).learn_one(event)


def test_the_docstring_runs():
    assert doctest.testmod(river) == (0, 4)


@pytest.mark.parametrize("options", [{"within": "3ms"}, {"within": "3ms", "max_lag": "20ms"}, {}])
def test_features_of_whole_groups_that_overlap(options):
    groups = [Group(range(8), rate=2, chance=0.9), Group((7, 20, 21), rate=2)]
    model = HypergraphFeatures(window="20s", every="5s", on_warning=lambda _: None, **options)
    blank = model.transform_one({})
    for time, symbol in simulate(31, [Sources(30, 2)], groups):
        model.learn_one({"time": time, "symbol": symbol})
    features = model.transform_one({"symbol": 7})
    assert features.keys() == blank.keys()
    assert features.keys() & {"changed", "edges_2"} == {"changed"}
    wanted = {"groups": 2, "nodes": 10, "largest_group": 8, "symbol_degree": 2, "symbol_group": 8}
    assert features.items() >= wanted.items()
    assert model.clone().detector.settings == model.detector.settings


def test_rivers_checks_pass_with_within():
    checks.check_estimator(HypergraphFeatures(within="3ms", window="20s"))


def test_cues_reach_the_detector_of_a_clone():
    model = HypergraphFeatures(within="3ms", window="20s", cues=["tone", 7]).clone()
    assert model.detector.settings.cues == (7, "tone")


def test_with_no_every_a_change_shows_at_once_and_groups_are_seldom_measured(monkeypatch):
    options = {"within": "3ms", "window": "20s", "on_warning": lambda _: None}
    model, detector, measured = HypergraphFeatures(**options), Detector(**options), []
    measure = Detector.hypergraph
    monkeypatch.setattr(Detector, "hypergraph", lambda self: measured.append(1) or measure(self))
    turns = []
    for event in EVENTS:
        model.learn_one(event)
        turns += [change.type for change in detector.update(event["time"], event["symbol"])]
        standing = turns.count("appeared") - turns.count("disappeared")
        assert model.transform_one(event)["edges"] == standing
    assert "appeared" in turns
    assert len(measured) <= 30 * 110 / 20 + 1 + len(turns)
