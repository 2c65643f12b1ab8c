# The least that runs: no TLS, no policy, one etcd member and an existing claim.
tls: {mode: none}
networkPolicy: {enabled: false}
etcd: {replicas: 1}
worker:
  replicas: 1
  drainSeconds: 0
  resources:
    limits: {cpu: 500m, memory: 512Mi}
storage:
  volume: {existingClaim: scans}
