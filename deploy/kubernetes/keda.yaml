apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: worker
spec:
  scaleTargetRef:
    name: worker
  # Never zero: the first alarm would wait for a pod to start. Two, so that one may fail.
  minReplicaCount: 2
  maxReplicaCount: 10
  # The trigger that asks for more pods wins. KEDA runs in another namespace, so the address names this one.
  triggers:
    - name: waiting
      type: redis-streams
      metadata:
        address: store.limphome.svc:6379
        stream: limphome:alarms
        consumerGroup: limphome
        lagCount: "100"
        activationLagCount: "0"
      authenticationRef: {name: store}
    # The lag stays 0 until every worker process has LIMPHOME_IN_FLIGHT_PER_PROCESS alarms admitted for it.
    - name: in-flight
      type: redis-streams
      metadata:
        address: store.limphome.svc:6379
        stream: limphome:alarms
        consumerGroup: limphome
        pendingEntriesCount: "32"
      authenticationRef: {name: store}
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: store
spec:
  secretTargetRef:
    - {parameter: password, name: limphome, key: LIMPHOME_REDIS_PASSWORD}
