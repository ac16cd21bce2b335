# A patch: what all of limphome's own processes share.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: every-deployment
spec:
  template:
    spec:
      # A worker takes up to 20 s to finish its current tasks.
      terminationGracePeriodSeconds: 30
      # As process 1, a worker would not get the signal that ends those 20 s.
      shareProcessNamespace: true
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: limphome
          image: limphome
          envFrom:
            - configMapRef: {name: settings}
            - secretRef: {name: limphome}
          ports:
            - {name: monitor, containerPort: 9100}
          livenessProbe:
            httpGet: {path: /healthz, port: monitor}
            initialDelaySeconds: 30
            periodSeconds: 20
            timeoutSeconds: 15
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {}
