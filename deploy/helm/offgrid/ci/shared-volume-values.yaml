# Two coordinators on one volume, and small pods. `make e2e` runs this one in Docker.
coordinator:
  replicas: 2
worker:
  resources:
    limits: {cpu: 1500m, memory: 1Gi}
storage:
  volume: {accessMode: ReadWriteMany, storageClass: nfs}
