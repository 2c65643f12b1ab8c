# The operator's own etcd, certificates and role for S3, on a platform that assigns user IDs.
fullnameOverride: recon
imagePullSecrets: [{name: pull}]
coordinator:
  replicas: 2
  serviceAccountAnnotations: {example.org/role: offgrid}
  podLabels: {team: mri}
worker:
  maxUnavailable: 1
  resources:
    requests: {cpu: 6}
    limits: {cpu: 8, memory: 17179869184}
storage:
  s3: {bucket: scans, region: eu-west-1}
etcd:
  external:
    endpoints: ["https://etcd-a.example.org:12379", "etcd-b.example.org:12379", "[2001:db8::7]:2379"]
    tlsSecret: etcd-client
tls:
  mode: secrets
  secrets: {coordinator: coordinator-tls, worker: worker-tls}
networkPolicy:
  clients:
    - podSelector:
        matchLabels: {app: notebook}
podSecurityContext: {runAsUser: null, runAsGroup: null, fsGroup: null}
