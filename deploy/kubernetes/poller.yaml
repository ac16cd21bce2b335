# Needs POLL_FORMAT and the LIMPHOME_POLL_* settings.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: poller
spec:
  # One process for each account or traffic feed, also during an upgrade.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/component: poller}
  template:
    metadata:
      labels: {app.kubernetes.io/component: poller}
    spec:
      containers:
        - name: limphome
          args: [poll, $(POLL_FORMAT)]
          readinessProbe:
            httpGet: {path: /readyz, port: monitor}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 50m, memory: 256Mi}
            limits: {memory: 1536Mi}
