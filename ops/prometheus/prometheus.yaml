# Scrapes the copies that ops/kubernetes starts in the namespace `default`.
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: tallyflow
    scrape_interval: 30s
    authorization: { credentials_file: /etc/prometheus/tallyflow-token }
    dns_sd_configs:
      - names: [_http._tcp.tallyflow.default.svc.cluster.local]
