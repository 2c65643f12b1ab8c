{{- /* One each, so that a role for S3 reaches the coordinators only. */}}
{{- range include "offgrid.components" . | splitList " " }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "offgrid.metadata" (list $ .) | nindent 2 }}
  annotations: {{ (get $.Values .).serviceAccountAnnotations | default dict | toJson }}
automountServiceAccountToken: false
{{- end }}
