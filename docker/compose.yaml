# A demo feed, through Apache Kafka and the detector, to a page at http://localhost:8080:
#   docker compose -f docker/compose.yaml up --build
name: streamhoi

x-streamhoi: &streamhoi
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  restart: unless-stopped
  depends_on:
    topics:
      condition: service_completed_successfully

services:
  kafka:
    image: apache/kafka:4.4.0
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      # One broker cannot hold the usual three copies of offsets and transactions.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:9092 --list
      interval: 10s
      timeout: 20s
      retries: 12

  topics:
    image: apache/kafka:4.4.0
    entrypoint: ["sh", "-ec"]
    command:
      - |
        create="/opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:9092 --create --if-not-exists"
        $$create --topic events --partitions 3
        $$create --topic changes --partitions 1
        $$create --topic dead-letters --partitions 1
    depends_on:
      kafka:
        condition: service_healthy

  feed:
    <<: *streamhoi
    entrypoint: ["sh", "-c"]
    command:
      - python /opt/streamhoi/feed.py | streamhoi replay - --to kafka://kafka:9092/events

  detector:
    <<: *streamhoi
    # The page needs no token, as its port is published on loopback only.
    command: >-
      watch kafka://kafka:9092/events --dt 3ms --window 20s
      --to kafka://kafka:9092/changes --to alertmanager://alertmanager:9093 --to - --format table
      --dead-letter kafka://kafka:9092/dead-letters --checkpoint /state/demo --keep 7d
      --serve 8080 --serve-host 0.0.0.0 --serve-name detector --serve-without-token
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["state:/state"]
    stop_grace_period: 30s
    healthcheck:
      test: python -c "import urllib.request as web; web.urlopen('http://127.0.0.1:8080/healthz')"
      start_period: 60s

  prometheus:
    image: prom/prometheus:v2.53.0
    volumes: ["./monitoring:/etc/prometheus:ro"]
    ports: ["127.0.0.1:9090:9090"]

  alertmanager:
    image: prom/alertmanager:v0.27.0
    volumes: ["./monitoring:/etc/alertmanager:ro"]
    ports: ["127.0.0.1:9093:9093"]

volumes:
  kafka:
  state:
