global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - agc-alerts.yml

scrape_configs:
  # The alerts and the dashboard expect this job name.
  - job_name: agc
    file_sd_configs:
      - files: [agc-targets.yml]

# Without an Alertmanager, alerts show in Prometheus and on the dashboard, and wake nobody.
# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["127.0.0.1:9093"]
