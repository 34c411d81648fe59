# The service with its broker, Prometheus and Grafana. docs/operations.md has the steps.
# Passwords come from deploy/.env and have no defaults. Every port is on loopback unless set there.
name: agc

x-common: &common
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

services:
  agc:
    <<: *common
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    depends_on: [mosquitto]
    environment:
      AGC_TIMEZONE: ${AGC_TIMEZONE:-Europe/Bucharest}
      AGC_MQTT_HOST: mosquitto
      AGC_MQTT_USERNAME: agc
      AGC_MQTT_PASSWORD: ${AGC_MQTT_PASSWORD:?set it in deploy/.env}
    ports: ["127.0.0.1:9464:9464"]
    volumes:
      - agc-data:/var/lib/agc
      - agc-backups:/var/backups/agc
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    stop_grace_period: 2m

  mosquitto:
    <<: *common
    image: eclipse-mosquitto:2.0
    entrypoint: [sh, /etc/mosquitto/container-start.sh]
    environment:
      AGC_MQTT_PASSWORD: ${AGC_MQTT_PASSWORD:?set it in deploy/.env}
      BRIDGE_PASSWORD: ${BRIDGE_PASSWORD:?set it in deploy/.env}
      SCHEDULER_PASSWORD: ${SCHEDULER_PASSWORD:?set it in deploy/.env}
    ports: ["${MQTT_ADDRESS:-127.0.0.1}:1883:1883"]
    volumes:
      - ./mosquitto/mosquitto.conf:/etc/mosquitto/mosquitto.conf:ro
      - ./mosquitto/acl:/etc/mosquitto/acl:ro
      - ./mosquitto/container-start.sh:/etc/mosquitto/container-start.sh:ro
      - mosquitto-data:/var/lib/mosquitto
    # It saves its queue as it stops.
    stop_grace_period: 2m

  prometheus:
    <<: *common
    image: prom/prometheus:v2.53.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/agc-alerts.yml:/etc/prometheus/agc-alerts.yml:ro
      - ./prometheus/agc-targets.compose.yml:/etc/prometheus/agc-targets.yml:ro
      - prometheus-data:/prometheus
    cap_drop: [ALL]

  grafana:
    <<: *common
    image: grafana/grafana:11.6.0
    depends_on: [prometheus]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in deploy/.env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      PROMETHEUS_URL: http://prometheus:9090
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana-data:/var/lib/grafana
    cap_drop: [ALL]

volumes:
  agc-data:
  agc-backups:
  mosquitto-data:
  prometheus-data:
  grafana-data:
