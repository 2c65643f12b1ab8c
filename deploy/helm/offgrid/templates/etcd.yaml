{{- if not .Values.etcd.external.endpoints }}
{{- $self := list . "etcd" }}
{{- $values := .Values.etcd }}
{{- $name := include "offgrid.name" $self }}
{{- $domain := include "offgrid.etcdDomain" . }}
{{- $scheme := include "offgrid.etcdScheme" . }}
{{- $members := list }}
{{- range until (int $values.replicas) }}
  {{- $members = append $members (printf "%s-%d=%s://%s-%d.%s:2380" $name . $scheme $name . $domain) }}
{{- end }}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "offgrid.metadata" $self | nindent 2 }}
spec:
  replicas: {{ int $values.replicas }}
  serviceName: {{ $name }}
  {{- /* No member is ready without a majority, so they start together. They still upgrade in turn. */}}
  podManagementPolicy: Parallel
  minReadySeconds: 10
  selector:
    matchLabels:
      {{- include "offgrid.selector" $self | nindent 6 }}
  template:
    {{- include "offgrid.pod" $self | nindent 4 }}
      containers:
        - {{ include "offgrid.container" $self | indent 10 | trim }}
          command: [/usr/local/bin/etcd]
          args:
            - --name=$(POD_NAME)
            - --data-dir=/data/etcd
            - --listen-client-urls={{ $scheme }}://0.0.0.0:2379
            {{- /* With HTTP on a port of its own, gRPC gets its own server and watches cannot starve. */}}
            - --listen-client-http-urls={{ $scheme }}://127.0.0.1:2382
            - --listen-peer-urls={{ $scheme }}://0.0.0.0:2380
            - --listen-metrics-urls=http://0.0.0.0:8080
            - --advertise-client-urls={{ $scheme }}://$(POD_NAME).{{ $domain }}:2379
            {{- /* A member that has data ignores the --initial flags. */}}
            - --initial-advertise-peer-urls={{ $scheme }}://$(POD_NAME).{{ $domain }}:2380
            - --initial-cluster={{ join "," $members }}
            - --initial-cluster-token={{ $domain }}
            - --initial-cluster-state={{ $values.rejoin | ternary "existing" "new" }}
            - --enable-grpc-gateway=false
            - --bootstrap-defrag-threshold-megabytes=100
            {{- if eq $scheme "https" }}
            - --cert-file=/tls/tls.crt
            - --key-file=/tls/tls.key
            - --trusted-ca-file=/tls/ca.crt
            - --client-cert-auth
            - --peer-cert-file=/tls/tls.crt
            - --peer-key-file=/tls/tls.key
            - --peer-trusted-ca-file=/tls/ca.crt
            - --peer-client-cert-auth
            {{- /* A peer proves its role. etcd's own check looks its address up in DNS, which lags. */}}
            - --peer-cert-allowed-cn=offgrid-etcd
            - --peer-skip-client-san-verification
            {{- end }}
          ports:
            - {name: client, containerPort: 2379}
            - {name: peer, containerPort: 2380}
            - {name: health, containerPort: 8080}
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            {{- include "offgrid.extraEnv" $values | indent 12 }}
          volumeMounts:
            - {name: data, mountPath: /data}
            {{- include "offgrid.tlsMounts" . | indent 12 }}
      volumes:
        {{- include "offgrid.tlsVolumes" $self | indent 8 }}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        {{- include "offgrid.claim" $values.volume | nindent 8 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "offgrid.metadata" $self | nindent 2 }}
spec:
  clusterIP: None
  {{- /* Members must find each other before any of them is ready. */}}
  publishNotReadyAddresses: true
  selector:
    {{- include "offgrid.selector" $self | nindent 4 }}
  ports:
    - {name: tcp-client, port: 2379, targetPort: client}
    - {name: tcp-peer, port: 2380, targetPort: peer}
{{- end }}
