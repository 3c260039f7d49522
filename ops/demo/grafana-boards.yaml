apiVersion: 1
providers:
  - name: Tallyflow
    folder: Tallyflow
    type: file
    options: { path: /etc/grafana/boards }
