# What the test adds to compose.yaml.

# Coordinators reach etcd on a network of their own. One that is taken off it can still reach the
# workers and be reached by clients.
x-coordinator: &coordinator
  networks: [default, control]
  environment: {OFFGRID_ETCD: "etcd-control:2379"}

services:
  etcd:
    networks:
      default: {}
      control: {aliases: [etcd-control]}
  coordinator-1: *coordinator
  coordinator-2: *coordinator

  # It offers far more memory than it has.
  overcommitted:
    profiles: [faults]
    image: ${IMAGE:-offgrid:dev}
    command: [worker, "--etcd=etcd:2379", "--listen=:7070", --tls-dir=/certs/worker, --slots=16, --memory=16GiB]
    read_only: true
    mem_limit: 32m
    memswap_limit: 32m
    volumes: ["worker-tls:/certs/worker:ro"]

networks:
  control: {internal: true}
