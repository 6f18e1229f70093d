# For `promtool test rules`: the alerts on input that is left out or not read.
rule_files: [../../docker/monitoring/rules.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'streamhoi_left_out_ratio{instance="well"}', values: 0+0x19 0.9}
      - {series: 'streamhoi_wild_events_total{instance="well"}', values: 0+0x15 1+0x5}
      - {series: 'streamhoi_clock_switches_total{instance="well"}', values: 1+0x20}
      - {series: 'streamhoi_left_out_ratio{instance="deaf"}', values: 0.9+0x20}
      - {series: 'streamhoi_wild_events_total{instance="ahead"}', values: 0+5x20}
      - {series: 'streamhoi_clock_switches_total{instance="stepped"}', values: 0+0x15 1+0x5}
      - {series: 'streamhoi_stalled_seconds{instance="well"}', values: 0+0x20}
      - {series: 'streamhoi_waiting{instance="well"}', values: 0+0x20}
      - {series: 'streamhoi_source_up{instance="well"}', values: 1+0x20}
      - {series: 'streamhoi_stalled_seconds{instance="stuck"}', values: 30+60x20}
      - {series: 'streamhoi_waiting{instance="stuck"}', values: 0+0x20}
      - {series: 'streamhoi_source_up{instance="stuck"}', values: 1+0x20}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="StreamhoiStalled", instance="stuck"}', value: 1}
          - {labels: '{alertname="StreamhoiLeavingMostOut", instance="deaf"}', value: 1}
          - {labels: '{alertname="StreamhoiWrongClock", instance="ahead"}', value: 1}
          - {labels: '{alertname="StreamhoiWrongClock", instance="stepped"}', value: 1}
