apiVersion: 1
datasources:
  - name: Prometheus for agc-integrator
    uid: agc-prometheus
    type: prometheus
    access: proxy
    # From Grafana's environment.
    url: $PROMETHEUS_URL
    jsonData:
      timeInterval: 15s
