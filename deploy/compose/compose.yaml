# A cluster on one machine. `make up` builds the images and starts it: see docs/deploy.md.

x-locked: &locked
  user: "65532:65532"
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  logging: {driver: json-file, options: {max-size: 20m, max-file: "5"}}

x-server: &server
  <<: *locked
  image: ${IMAGE:-offgrid:dev}
  environment:
    OFFGRID_ETCD: etcd:2379
    OFFGRID_LISTEN: ":7070"
    OFFGRID_HEALTH_LISTEN: ":8080"
    OFFGRID_LOG_FORMAT: json
  healthcheck:
    test: [CMD, /usr/local/bin/offgrid, health]
    interval: 5s
    timeout: 5s
    start_period: 1m
  # Compose stops etcd last, so that workers can drain and the leader can resign.
  depends_on: [etcd]

x-coordinator: &coordinator
  <<: *server
  volumes: ["coordinator-tls:/certs/coordinator:ro", "store:/data"]

services:
  # Makes or renews the certificates, and exits. Only it sees the authorities' keys.
  certs:
    <<: *locked
    image: ${IMAGE:-offgrid:dev}
    command: [certs, /certs, "--host=${HOSTS:-localhost}"]
    restart: "no"
    network_mode: none
    volumes:
      - authority:/certs/authority
      - coordinator-tls:/certs/coordinator
      - worker-tls:/certs/worker
      - etcd-tls:/certs/etcd
      - client-tls:/certs/client

  etcd:
    <<: *locked
    image: ${ETCD_IMAGE:-offgrid-etcd:dev}
    command:
      - /usr/local/bin/etcd
      - --data-dir=/data/etcd
      - --listen-client-urls=https://0.0.0.0:2379
      # With HTTP on a port of its own, gRPC gets its own server and watches cannot starve.
      - --listen-client-http-urls=https://127.0.0.1:2382
      - --advertise-client-urls=https://etcd:2379
      - --listen-metrics-urls=http://0.0.0.0:8080
      - --cert-file=/certs/etcd/tls.crt
      - --key-file=/certs/etcd/tls.key
      - --trusted-ca-file=/certs/etcd/ca.crt
      - --client-cert-auth
      - --enable-grpc-gateway=false
      - --bootstrap-defrag-threshold-megabytes=100
      - --log-level=warn
    volumes: ["etcd-tls:/certs/etcd:ro", "etcd:/data"]
    depends_on:
      certs: {condition: service_completed_successfully}

  coordinator-1:
    <<: *coordinator
    command: [coordinator, --advertise=coordinator-1, --store=/data/store, --tls-dir=/certs/coordinator, --etcd-auth]
    ports: ["${BIND:-127.0.0.1}:${PORT_1:-7070}:7070", "127.0.0.1:${METRICS_PORT_1:-8070}:8080"]

  coordinator-2:
    <<: *coordinator
    command: [coordinator, --advertise=coordinator-2, --store=/data/store, --tls-dir=/certs/coordinator, --etcd-auth]
    ports: ["${BIND:-127.0.0.1}:${PORT_2:-7071}:7070", "127.0.0.1:${METRICS_PORT_2:-8071}:8080"]

  # A worker takes its slots and its memory from these limits.
  worker:
    <<: *server
    command: [worker, --tls-dir=/certs/worker, --drain-timeout=25s]
    stop_grace_period: 35s
    cpus: ${WORKER_CPUS:-1}
    mem_limit: ${WORKER_MEMORY:-4g}
    memswap_limit: ${WORKER_MEMORY:-4g}
    volumes: ["worker-tls:/certs/worker:ro"]
    depends_on: [coordinator-1, coordinator-2]

  prometheus:
    <<: *locked
    profiles: [monitoring]
    image: ${PROMETHEUS_IMAGE:-prometheus}
    user: "65534:65534"
    command: [--config.file=/etc/offgrid/prometheus.yml, --storage.tsdb.path=/prometheus]
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    volumes:
      - ./prometheus.yml:/etc/offgrid/prometheus.yml:ro
      - ../helm/offgrid/files/alerts.yml:/etc/offgrid/alerts.yml:ro
      - prometheus:/prometheus

volumes:
  store:
  etcd:
  prometheus:
  authority:
  coordinator-tls:
  worker-tls:
  etcd-tls:
  client-tls:
