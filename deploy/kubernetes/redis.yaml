# One Redis, with the settings of ../redis.conf.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: rumbo-redis
spec:
  serviceName: rumbo-redis
  replicas: 1
  selector:
    matchLabels: {app: rumbo-redis}
  template:
    metadata:
      labels: {app: rumbo-redis}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 999, fsGroup: 999}
      containers:
        - name: redis
          image: redis:7.0
          args: [--appendonly, "yes", --appendfsync, always, --save, "", --maxmemory, 1gb, --requirepass, $(PASSWORD)]
          env:
            - name: PASSWORD
              valueFrom:
                secretKeyRef: {name: rumbo, key: redis-password}
          ports:
            - {name: redis, containerPort: 6379}
          readinessProbe:
            tcpSocket: {port: redis}
            periodSeconds: 2
          livenessProbe:
            tcpSocket: {port: redis}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 2560Mi}  # A rewrite of its file may take as much again as --maxmemory.
          volumeMounts:
            - {name: data, mountPath: /data}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: rumbo-redis
spec:
  clusterIP: None
  selector: {app: rumbo-redis}
  ports:
    - {name: redis, port: 6379}
