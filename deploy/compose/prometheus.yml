global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: offgrid
    static_configs:
      - targets: ["coordinator-1:8080", "coordinator-2:8080", "etcd:8080"]
    # Docker answers with the address of every worker.
    dns_sd_configs:
      - {names: [worker], type: A, port: 8080}
