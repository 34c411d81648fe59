apiVersion: 1
providers:
  - name: agc-integrator
    type: file
    options:
      path: /etc/grafana/dashboards
