{{- if .Values.prometheusOperator.enabled }}
{{- $self := list . "metrics" }}
{{- $metadata := include "offgrid.metadata" $self | fromYaml | merge (dict "labels" (deepCopy .Values.prometheusOperator.labels)) }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  {{- toYaml $metadata | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "offgrid.selector" (list . "") | nindent 6 }}
  podMetricsEndpoints:
    - {port: health, interval: 15s}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- toYaml $metadata | nindent 2 }}
spec:
  {{- .Files.Get "files/alerts.yml" | fromYaml | toYaml | nindent 2 }}
{{- end }}
