route:
  receiver: nobody
  group_by: [alertname, key]
  # An alert that resolves sooner than this is never notified.
  group_wait: 10s
  group_interval: 1m
  repeat_interval: 4h

receivers:
  # Alerts show in Alertmanager's own page. To be told, add your mail, chat or pager here.
  - name: nobody

inhibit_rules:
  # A source that is down is silent too: one alert is enough.
  - source_matchers: [alertname = StreamhoiSourceDown]
    target_matchers: [alertname = StreamhoiSilent]
    equal: [instance]
