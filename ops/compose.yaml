# A demo on one machine: simulated counts → Kafka → Tallyflow → Kafka and InfluxDB → Grafana.
# Kafka and InfluxDB have no passwords, so their ports are not published. See docs/production.md.
services:
  kafka:
    image: apache/kafka:4.1.1
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: 'false'
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    volumes: ['kafka:/var/lib/kafka/data']
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, 'kafka:9092', --list]
      interval: 15s
      timeout: 15s
      retries: 10

  topics:
    image: apache/kafka:4.1.1
    entrypoint: [sh, -ec]
    command:
      - >-
        for topic in counts occupancy; do /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:9092
        --create --if-not-exists --partitions 6 --topic "$$topic"; done
    depends_on:
      kafka: { condition: service_healthy }

  influxdb:
    image: influxdb:1.8
    environment:
      INFLUXDB_DB: city
      INFLUXDB_REPORTING_DISABLED: 'true'
    volumes: ['influxdb:/var/lib/influxdb']
    healthcheck:
      test: [CMD, influx, -host, influxdb, -execute, SHOW DATABASES]
      interval: 5s
      retries: 20

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?choose a password for the Grafana user admin}
      GF_ANALYTICS_REPORTING_ENABLED: 'false'
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/boards/site.json
    ports: ['127.0.0.1:3000:3000']
    volumes:
      - ./demo/grafana.yaml:/etc/grafana/provisioning/datasources/tallyflow.yaml:ro
      - ./demo/grafana-boards.yaml:/etc/grafana/provisioning/dashboards/tallyflow.yaml:ro
      - ../dashboards/grafana:/etc/grafana/boards:ro
      - grafana:/var/lib/grafana

  tallyflow:
    build: { context: .., dockerfile: ops/Dockerfile }
    environment:
      KAFKA_BROKER: kafka:9092
      INFLUX_URL: http://influxdb:8086
      TALLYFLOW_TOKEN: ${TALLYFLOW_TOKEN:?choose a token for the dashboard}
    ports: ['127.0.0.1:4180:4180']
    volumes:
      - ./demo:/etc/tallyflow:ro
      - tallyflow:/var/lib/tallyflow
    restart: on-failure
    stop_grace_period: 60s
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:4180/readyz').then((r) => process.exit(r.ok ? 0 : 1))"]
      start_period: 60s
    depends_on:
      topics: { condition: service_completed_successfully }
      influxdb: { condition: service_healthy }

  producer:
    build: { context: .., dockerfile: ops/Dockerfile, target: demo }
    environment:
      KAFKA_BROKER: kafka:9092
    init: true
    restart: on-failure
    depends_on:
      topics: { condition: service_completed_successfully }

volumes:
  kafka:
  influxdb:
  grafana:
  tallyflow:
