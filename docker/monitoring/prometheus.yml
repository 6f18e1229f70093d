global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: [alertmanager:9093]

scrape_configs:
  - job_name: streamhoi
    # The detector must answer to this name: --serve-name detector.
    static_configs:
      - targets: [detector:8080]
    # If it has a token:
    # authorization:
    #   credentials_file: /run/secrets/streamhoi_token
