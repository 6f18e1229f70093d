# For `promtool test rules`: one detector is well, and everything is wrong with the others.
rule_files: [../../docker/monitoring/rules.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="streamhoi", instance="well"}', values: 1+0x20}
      - {series: 'streamhoi_source_up{instance="well"}', values: 1+0x20}
      - {series: 'streamhoi_waiting{instance="well"}', values: 0+0x20}
      - {series: 'streamhoi_sink_backlog{instance="well"}', values: 0+0x18 5 0}
      - {series: 'streamhoi_events_total{instance="well"}', values: 0+1000x20}
      - {series: 'streamhoi_late_events_total{instance="well"}', values: 0+1x20}
      - {series: 'streamhoi_skipped_records_total{instance="well"}', values: 0+1x20}
      - {series: 'streamhoi_lag_seconds{instance="well"}', values: 1+0x20}
      - {series: 'streamhoi_checkpoint_time_seconds{instance="well"}', values: 0+60x20}

      - {series: 'up{job="streamhoi", instance="dead"}', values: 0+0x20}

      - {series: 'streamhoi_source_up{instance="cut-off"}', values: 0+0x20}
      - {series: 'streamhoi_waiting{instance="cut-off"}', values: 1+0x20}
      - {series: 'streamhoi_sink_backlog{instance="cut-off"}', values: 9+0x20}
      - {series: 'streamhoi_events_total{instance="cut-off"}', values: 50+0x20}
      - {series: 'streamhoi_lag_seconds{instance="cut-off"}', values: 0+60x20}
      - {series: 'streamhoi_checkpoint_time_seconds{instance="cut-off"}', values: 0+0x20}

      - {series: 'streamhoi_events_total{instance="slow"}', values: 0+1000x20}
      - {series: 'streamhoi_late_events_total{instance="slow"}', values: 0+50x20}
      - {series: 'streamhoi_skipped_records_total{instance="slow"}', values: 0+0x20}
      - {series: 'streamhoi_lag_seconds{instance="slow"}', values: 0+30x20}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="StreamhoiDown", instance="dead"}', value: 1}
          - {labels: '{alertname="StreamhoiSourceDown", instance="cut-off"}', value: 1}
          - {labels: '{alertname="StreamhoiHeldUp", instance="cut-off"}', value: 1}
          - {labels: '{alertname="StreamhoiNotDelivering", instance="cut-off"}', value: 1}
          - {labels: '{alertname="StreamhoiSilent", instance="cut-off"}', value: 1}
          - {labels: '{alertname="StreamhoiCheckpointStale", instance="cut-off"}', value: 1}
          - {labels: '{alertname="StreamhoiLagging", instance="slow"}', value: 1}
          - {labels: '{alertname="StreamhoiLeavingEventsOut", instance="slow"}', value: 1}
