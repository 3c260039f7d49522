# yaml-language-server: $schema=../../pipeline.schema.json
name: crowds
state: /var/lib/tallyflow/state
retention: 2d

dashboard:
  host: 0.0.0.0
  port: 4180
  token: ${TALLYFLOW_TOKEN}
  kafka: { brokers: ['${KAFKA_BROKER}'], topics: [counts, occupancy, details], step: 5m }
