# Needs LIMPHOME_WEBHOOK_URL and LIMPHOME_WEBHOOK_SECRET.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: webhook
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/component: webhook}
  template:
    metadata:
      labels: {app.kubernetes.io/component: webhook}
    spec:
      containers:
        - name: limphome
          args: [webhook]
          readinessProbe:
            httpGet: {path: /readyz, port: monitor}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 50m, memory: 128Mi}
            limits: {memory: 512Mi}
