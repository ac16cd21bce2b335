apiVersion: apps/v1
kind: Deployment
metadata:
  name: ingress
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/component: ingress}
  template:
    metadata:
      labels: {app.kubernetes.io/component: ingress}
    spec:
      containers:
        - name: limphome
          args: [ingress]
          readinessProbe:
            httpGet: {path: /readyz, port: monitor}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 1Gi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: ingress
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/component: ingress}
---
# For Prometheus. It lists unready pods too, since they report that the store is away.
apiVersion: v1
kind: Service
metadata:
  name: metrics
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/component: ingress}
  ports:
    - {name: monitor, port: 9100, targetPort: monitor}
