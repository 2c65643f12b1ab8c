{{- $keda := .Values.keda }}
{{- if $keda.enabled }}
{{- $series := printf "{namespace=%q,pod=~\"%s-.*\"}" .Release.Namespace (include "offgrid.name" (list . "coordinator")) }}
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  {{- include "offgrid.metadata" (list . "worker") | nindent 2 }}
spec:
  scaleTargetRef:
    name: {{ include "offgrid.name" (list . "worker") }}
  minReplicaCount: {{ int $keda.minReplicas }}
  maxReplicaCount: {{ int $keda.maxReplicas }}
  pollingInterval: 15
  cooldownPeriod: {{ int $keda.cooldownSeconds }}
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleDown: {stabilizationWindowSeconds: {{ int $keda.cooldownSeconds }}}
  triggers:
    - type: prometheus
      metricType: AverageValue
      metadata:
        serverAddress: {{ quote $keda.prometheusAddress }}
        {{- /* Running tasks count, or workers would be removed as soon as they had emptied the queue. */}}
        query: {{ $keda.query | default (printf "sum(offgrid_tasks_queued%s) + sum(offgrid_tasks_running%s)" $series $series) | quote }}
        threshold: {{ mul (include "offgrid.slots" .) $keda.tasksPerSlot | quote }}
        {{- /* Missing metrics are an error, not an empty queue. */}}
        ignoreNullValues: "false"
{{- end }}
