# Alerts on the detector itself. Those on groups go straight to Alertmanager: --to alertmanager://…
groups:
  - name: streamhoi
    rules:
      - alert: StreamhoiDown
        expr: up{job="streamhoi"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The detector at {{ $labels.instance }} does not answer."

      - alert: StreamhoiSourceDown
        expr: streamhoi_source_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The detector at {{ $labels.instance }} cannot reach its source."

      - alert: StreamhoiHeldUp
        expr: streamhoi_waiting == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The detector at {{ $labels.instance }} has stopped reading. Its log says why."

      - alert: StreamhoiStalled
        expr: streamhoi_stalled_seconds > 0 and streamhoi_waiting == 0 and streamhoi_source_up == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Records wait for {{ $labels.instance }}, and it reads none of them."

      - alert: StreamhoiNotDelivering
        expr: min_over_time(streamhoi_sink_backlog[5m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A receiver is not taking the messages of {{ $labels.instance }}."

      - alert: StreamhoiSilent
        expr: rate(streamhoi_events_total[5m]) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "No events are reaching {{ $labels.instance }}."

      - alert: StreamhoiLagging
        expr: streamhoi_lag_seconds > 60 and rate(streamhoi_events_total[5m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The detector at {{ $labels.instance }} is {{ $value | humanizeDuration }} behind."

      - alert: StreamhoiLeavingEventsOut
        expr: >-
          rate(streamhoi_late_events_total[5m]) + rate(streamhoi_skipped_records_total[5m])
          > 0.01 * rate(streamhoi_events_total[5m])
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of the input of {{ $labels.instance }} is late or unreadable."

      - alert: StreamhoiLeavingMostOut
        expr: streamhoi_left_out_ratio > 0.5
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Most of the input of {{ $labels.instance }} is not counted. Its log says why."

      - alert: StreamhoiWrongClock
        expr: >-
          increase(streamhoi_clock_switches_total[15m]) > 0
          or increase(streamhoi_wild_events_total[15m]) > 10
        labels: {severity: warning}
        annotations:
          summary: "Events reach {{ $labels.instance }} with a wrong clock. Its log names the sources."

      - alert: StreamhoiCheckpointStale
        expr: time() - streamhoi_checkpoint_time_seconds > 900
        labels: {severity: warning}
        annotations:
          summary: "The detector at {{ $labels.instance }} has saved no checkpoint for 15 minutes."
