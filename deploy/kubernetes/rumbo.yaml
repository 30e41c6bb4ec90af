# Two replicas on the Redis of redis.yaml. Push the image where your nodes can pull it, and then:
#   kubectl create secret generic rumbo --from-file=tokens --from-literal=redis-password="$(openssl rand -hex 16)"
#   kubectl create secret tls rumbo-tls --cert=server.pem --key=server.key
#   kubectl apply -f deploy/kubernetes
apiVersion: apps/v1
kind: Deployment
metadata:
  name: rumbo
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app: rumbo}
  template:
    metadata:
      labels: {app: rumbo}
    spec:
      # Kubernetes would otherwise set variables named RUMBO_... for the service.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: rumbo}
      containers:
        - name: rumbo
          image: rumbo:0.3.0
          env:
            - {name: RUMBO_STORE, value: "redis://rumbo-redis:6379"}
            - {name: RUMBO_STORE_PASSWORD_FILE, value: /etc/rumbo/secrets/redis-password}
            - {name: RUMBO_TOKENS, value: /etc/rumbo/secrets/tokens}
            - {name: RUMBO_TLS_CERT, value: /etc/rumbo/tls/tls.crt}
            - {name: RUMBO_TLS_KEY, value: /etc/rumbo/tls/tls.key}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 8080}
          # A store that is down fails neither probe, as robots are still served.
          readinessProbe:
            httpGet: {path: /healthz, port: http, scheme: HTTPS}
            periodSeconds: 2
          livenessProbe:
            httpGet: {path: /livez, port: http, scheme: HTTPS}
            periodSeconds: 5
            failureThreshold: 6
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {cpu: "1", memory: 2Gi}  # --max-load and --max-maps-mb are shares of these.
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: secrets, mountPath: /etc/rumbo/secrets, readOnly: true}
            - {name: tls, mountPath: /etc/rumbo/tls, readOnly: true}
      volumes:
        - {name: secrets, secret: {secretName: rumbo}}
        - {name: tls, secret: {secretName: rumbo-tls}}
---
apiVersion: v1
kind: Service
metadata:
  name: rumbo
spec:
  selector: {app: rumbo}
  sessionAffinity: ClientIP  # A dashboard shows the scans of its own replica's robots.
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
    - {name: http, port: 8080, targetPort: http}
---
# For the robots, which are outside the cluster.
apiVersion: v1
kind: Service
metadata:
  name: rumbo-robots
spec:
  type: LoadBalancer
  selector: {app: rumbo}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: rumbo
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: rumbo}
