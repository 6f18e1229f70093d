from dataclasses import replace

import pytest

from streamhoi.sinks import notify


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    """Notifications are retried at once, and Apprise does not sleep to keep to a rate."""
    monkeypatch.setattr(notify, "_DELIVERY", replace(notify._DELIVERY, first_pause=0.01))
    monkeypatch.setattr("apprise.NotifyBase.request_rate_per_sec", 0)
