{{/* A pod's metadata, and its spec up to the containers. */}}
{{- define "offgrid.pod" -}}
{{- $ := first . }}
{{- $values := get $.Values (last .) }}
{{- $annotations := deepCopy ($values.podAnnotations | default dict) }}
{{- if not $.Values.prometheusOperator.enabled }}
  {{- $annotations = merge $annotations (dict "prometheus.io/scrape" "true" "prometheus.io/port" "8080") }}
{{- end -}}
metadata:
  labels:
    {{- merge (include "offgrid.selector" . | fromYaml) ($values.podLabels | default dict) | toYaml | nindent 4 }}
  annotations:
    {{- toYaml $annotations | nindent 4 }}
spec:
  serviceAccountName: {{ include "offgrid.name" . }}
  automountServiceAccountToken: false
  {{- /* A Service named offgrid-etcd would otherwise add OFFGRID_ETCD_* variables, as flags have. */}}
  enableServiceLinks: false
  securityContext:
    runAsNonRoot: true
    seccompProfile: {type: RuntimeDefault}
    fsGroupChangePolicy: OnRootMismatch
    {{- range $key, $value := $.Values.podSecurityContext }}
    {{ $key }}: {{ toJson $value }}
    {{- end }}
  {{- with $.Values.imagePullSecrets }}
  imagePullSecrets: {{ toJson . }}
  {{- end }}
  {{- range $key, $value := pick $values "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" "priorityClassName" }}
  {{ $key }}: {{ toJson $value }}
  {{- end }}
  {{- if not (hasKey $values "affinity" | or (eq (last .) "worker")) }}
  affinity:
    podAntiAffinity:
      preferredDuringSchedulingIgnoredDuringExecution:
        - weight: 100
          podAffinityTerm:
            topologyKey: kubernetes.io/hostname
            labelSelector:
              matchLabels:
                {{- include "offgrid.selector" . | nindent 16 }}
  {{- end }}
{{- end }}

{{/* What every container has. etcd answers the same probes as offgrid. */}}
{{- define "offgrid.container" -}}
{{- $ := first . }}
{{- $values := get $.Values (last .) }}
{{- $image := $values.image | default $.Values.image }}
{{- $limits := $values.resources.limits -}}
name: {{ last . }}
image: {{ printf "%s:%s" $image.repository $image.tag | quote }}
imagePullPolicy: {{ $image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
resources:
  requests: {{ merge (deepCopy ($values.resources.requests | default dict)) $limits | toJson }}
  limits: {{ toJson $limits }}
startupProbe:
  httpGet: {path: /livez, port: 8080}
  periodSeconds: 2
  timeoutSeconds: 2
  failureThreshold: 300
livenessProbe:
  httpGet: {path: /livez, port: 8080}
  periodSeconds: 10
  timeoutSeconds: 10
  failureThreshold: 6
readinessProbe:
  httpGet: {path: /readyz, port: 8080}
  periodSeconds: 5
  timeoutSeconds: 5
  failureThreshold: 3
{{- end }}

{{/* The arguments that a coordinator and a worker share. */}}
{{- define "offgrid.serverArgs" -}}
- --listen=:7070
- --advertise=$(POD_IP)
- --health-listen=:8080
- --log-format=json
- --log-level={{ .Values.logLevel }}
- {{ print "--etcd=" (include "offgrid.etcdEndpoints" .) | quote }}
- {{ eq .Values.tls.mode "none" | ternary "--insecure" "--tls-dir=/tls" }}
{{- if .Values.etcd.external.tlsSecret }}
- --etcd-tls-dir=/etcd-tls
{{- end }}
{{- end }}

{{/* A server's ports, and its variables up to those that the caller adds. */}}
{{- define "offgrid.serverPortsAndEnv" -}}
ports:
  - {name: grpc, containerPort: 7070}
  - {name: health, containerPort: 8080}
env:
  - name: POD_IP
    valueFrom: {fieldRef: {fieldPath: status.podIP}}
{{- end }}

{{- define "offgrid.extraEnv" -}}
{{- range .env }}
- {{ toJson . }}
{{- end }}
{{- end }}

{{- define "offgrid.tlsMounts" -}}
{{- if ne .Values.tls.mode "none" }}
- {name: tls, mountPath: /tls, readOnly: true}
{{- end }}
{{- if .Values.etcd.external.tlsSecret }}
- {name: etcd-tls, mountPath: /etcd-tls, readOnly: true}
{{- end }}
{{- end }}

{{/* The files belong to root and to fsGroup, and 288 is the mode 0440. Kubernetes updates them when
a Secret changes, and the servers read them for each connection. */}}
{{- define "offgrid.tlsVolumes" -}}
{{- $ := first . }}
{{- if ne $.Values.tls.mode "none" }}
- name: tls
  projected:
    defaultMode: 288
    sources:
      - secret:
          name: {{ include "offgrid.tlsSecret" . | quote }}
          items:
            - {key: tls.crt, path: tls.crt}
            - {key: tls.key, path: tls.key}
            - {key: ca.crt, path: ca.crt}
      {{- if eq (last .) "coordinator" }}
      - secret:
          {{- if eq $.Values.tls.mode "secrets" }}
          name: {{ include "offgrid.tlsSecret" . | quote }}
          items: [{key: client-ca.crt, path: client-ca.crt}]
          {{- else }}
          name: {{ include "offgrid.name" (list $ "client-authority") }}
          items: [{key: tls.crt, path: client-ca.crt}]
          {{- end }}
      {{- end }}
{{- end }}
{{- with $.Values.etcd.external.tlsSecret }}
- name: etcd-tls
  secret: {secretName: {{ quote . }}, defaultMode: 288}
{{- end }}
{{- end }}

{{- define "offgrid.claim" -}}
resources:
  requests: {storage: {{ toJson .size }}}
{{- with .storageClass }}
storageClassName: {{ quote . }}
{{- end }}
{{- end }}
