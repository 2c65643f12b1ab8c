{{- $self := list . "worker" }}
{{- $values := .Values.worker }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "offgrid.metadata" $self | nindent 2 }}
  annotations:
    ignore-check.kube-linter.io/no-anti-affinity: Any number of workers may share a node.
spec:
  {{- /* With KEDA, a number here would undo its scaling at every upgrade. */}}
  {{- if not .Values.keda.enabled }}
  replicas: {{ int $values.replicas }}
  {{- end }}
  strategy:
    type: RollingUpdate
    {{- /* Workers often fill their nodes, which leaves no room for a surge. */}}
    rollingUpdate: {maxSurge: 0, maxUnavailable: {{ toJson $values.maxUnavailable }}}
  selector:
    matchLabels:
      {{- include "offgrid.selector" $self | nindent 6 }}
  template:
    {{- include "offgrid.pod" $self | nindent 4 }}
      terminationGracePeriodSeconds: {{ add $values.drainSeconds 10 }}
      containers:
        - {{ include "offgrid.container" $self | indent 10 | trim }}
          args:
            - worker
            {{- include "offgrid.serverArgs" . | nindent 12 }}
            - --drain-timeout={{ int $values.drainSeconds }}s
          {{- include "offgrid.serverPortsAndEnv" . | nindent 10 }}
            {{- /* Rounded down here, because a resourceFieldRef would round 3500m up to 4. */}}
            - name: OFFGRID_SLOTS
              value: {{ include "offgrid.slots" . | quote }}
            - name: OFFGRID_MEMORY
              valueFrom: {resourceFieldRef: {resource: limits.memory}}
            {{- include "offgrid.extraEnv" $values | indent 12 }}
          volumeMounts:
            {{- include "offgrid.tlsMounts" . | indent 12 }}
      volumes:
        {{- include "offgrid.tlsVolumes" $self | indent 8 }}
