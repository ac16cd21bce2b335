apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: store
spec:
  serviceName: store
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/component: store}
  template:
    metadata:
      labels: {app.kubernetes.io/component: store}
    spec:
      terminationGracePeriodSeconds: 30
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        runAsGroup: 999
        fsGroup: 999
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: store
          image: valkey/valkey:9
          workingDir: /data
          command: [sh, /scripts/store.sh]
          args: [serve]
          env:
            - name: LIMPHOME_REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {name: limphome, key: LIMPHOME_REDIS_PASSWORD}
            - {name: STORE_MAXMEMORY, value: 1gb}
          ports:
            - {name: redis, containerPort: 6379}
          # The port is open while the store reads its data, so a long start is not cut short.
          livenessProbe:
            tcpSocket: {port: redis}
            periodSeconds: 20
          readinessProbe:
            exec: {command: [sh, /scripts/store.sh, ready]}
            periodSeconds: 5
            timeoutSeconds: 5
          # Rewriting the append-only file can take as much memory again as the data.
          resources:
            requests: {cpu: 250m, memory: 1280Mi}
            limits: {memory: 2560Mi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: scripts, mountPath: /scripts, readOnly: true}
      volumes:
        - name: scripts
          configMap: {name: store}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 8Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: store
spec:
  selector: {app.kubernetes.io/component: store}
  ports:
    - {name: redis, port: 6379, targetPort: redis}
