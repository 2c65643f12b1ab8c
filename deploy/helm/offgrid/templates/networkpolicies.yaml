{{- define "offgrid.peer" -}}
{{ dict "podSelector" (dict "matchLabels" (include "offgrid.selector" . | fromYaml)) | toJson }}
{{- end }}

{{- /* The port of HOST:PORT or of a URL. */}}
{{- define "offgrid.port" -}}
{{ regexFind ":[0-9]+(/|$)" . | trimAll ":/" | default (hasPrefix "http://" . | ternary "80" "443") }}
{{- end }}

{{- $policy := .Values.networkPolicy }}
{{- if $policy.enabled }}
{{- $coordinators := include "offgrid.peer" (list . "coordinator") }}
{{- $workers := include "offgrid.peer" (list . "worker") }}
{{- $etcd := include "offgrid.peer" (list . "etcd") }}
{{- range $component := include "offgrid.components" . | splitList " " }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "offgrid.metadata" (list $ .) | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "offgrid.selector" (list $ .) | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    {{- /* Probes come from the node, which a policy never blocks. */}}
    {{- with $policy.monitoring }}
    - ports: [{port: 8080}]
      from: {{ toJson . }}
    {{- end }}
    {{- if eq . "coordinator" }}
    - ports: [{port: 7070}]
      from: [{{ $coordinators }}, {{ $workers }}]
    - ports: [{port: 7070}]
      {{- with $policy.clients }}
      from: {{ toJson . }}
      {{- end }}
    {{- else if eq . "worker" }}
    - ports: [{port: 7070}]
      from: [{{ $coordinators }}]
    {{- else }}
    - ports: [{port: 2379}]
      from: [{{ $coordinators }}, {{ $workers }}, {{ $etcd }}]
    - ports: [{port: 2380}]
      from: [{{ $etcd }}]
    {{- end }}
  egress:
    {{- /* DNS may be a pod in any namespace or a cache on the node. OpenShift's listens on 5353. */}}
    - ports: [{port: 53, protocol: UDP}, {port: 53}, {port: 5353, protocol: UDP}, {port: 5353}]
    {{- if eq . "etcd" }}
    - ports: [{port: 2379}, {port: 2380}]
      to: [{{ $etcd }}]
    {{- else }}
    - ports: [{port: 7070}]
      to: [{{ $coordinators }}{{ if eq . "coordinator" }}, {{ $workers }}{{ end }}]
    {{- /* A policy cannot name a host, so servers outside the release are allowed by port. */}}
    {{- $outside := list }}
    {{- range $.Values.etcd.external.endpoints }}
      {{- $outside = append $outside (include "offgrid.port" .) }}
    {{- else }}
    - ports: [{port: 2379}]
      to: [{{ $etcd }}]
    {{- end }}
    {{- $s3 := $.Values.storage.s3 }}
    {{- if and $s3.bucket (eq . "coordinator") }}
      {{- $outside = append $outside (include "offgrid.port" $s3.endpoint) }}
      {{- /* A role's token is exchanged for credentials over HTTPS. */}}
      {{- if not $s3.credentialsSecret }}{{ $outside = append $outside "443" }}{{ end }}
    {{- end }}
    {{- range uniq $outside }}
    - ports: [{port: {{ . }}}]
    {{- end }}
    {{- range $policy.extraEgress }}
    - {{ toJson . }}
    {{- end }}
    {{- end }}
{{- end }}
{{- end }}
