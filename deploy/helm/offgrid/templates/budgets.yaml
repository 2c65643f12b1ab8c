{{- range include "offgrid.components" . | splitList " " }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "offgrid.metadata" (list $ .) | nindent 2 }}
spec:
  maxUnavailable: {{ (get $.Values .).maxUnavailable | default 1 | toJson }}
  {{- if ne . "etcd" }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  {{- end }}
  selector:
    matchLabels:
      {{- include "offgrid.selector" (list $ .) | nindent 6 }}
{{- end }}
