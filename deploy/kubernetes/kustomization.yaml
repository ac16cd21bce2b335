# The Secret `limphome` is yours to make: see docs/deploy.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: limphome

resources:
  - store.yaml
  - ingress.yaml
  - worker.yaml
  - gateway.yaml
  - keda.yaml
  # - webhook.yaml
  # - poller.yaml

images:
  - name: limphome
    newName: registry.example.com/limphome
    newTag: 1.0.0

configMapGenerator:
  - name: settings
    literals:
      - LIMPHOME_REDIS_URL=redis://store:6379/0
      - LIMPHOME_MONITOR_HOST=0.0.0.0
      - LIMPHOME_MONITOR_PORT=9100
  - name: store
    files: [store.sh]

labels:
  - pairs:
      app.kubernetes.io/name: limphome
    includeSelectors: true

patches:
  - path: every-deployment.yaml
    target:
      kind: Deployment
