# The service of ../python, with its gateway as a sidecar. See docs/kubernetes.md.
apiVersion: v1
kind: ServiceAccount
metadata: { name: travel }
automountServiceAccountToken: false
---
apiVersion: v1
kind: ConfigMap
metadata: { name: travel-gateway }
data:
  gateway.yaml: |
    broker: https://onward.example/t/acme
    client: { id: travel-service, tokenFile: /var/run/secrets/onward/token }
    keysFile: /var/lib/gateway/keys.json
    url: https://travel.example
    listen: { host: 0.0.0.0, port: 8420 }
    # No proxy asks this gateway for a verdict, and a service mesh would make every caller look local.
    trustedProxies: []
    upstream: http://127.0.0.1:3000
    routes:
      - { path: /trips, methods: [POST], scopes: [trips.write] }
    egress: { port: 8421 }
    targets:
      booking: { url: 'https://booking.example', scopes: [bookings.write] }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: travel }
spec:
  # Two pods at once would need shared keys and a Redis.
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: { app.kubernetes.io/name: travel }
  template:
    metadata:
      labels: { app.kubernetes.io/name: travel }
    spec:
      serviceAccountName: travel
      enableServiceLinks: false
      # The app's own time to stop, and then the gateway's drainTimeout of 20 seconds.
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      initContainers:
        # `restartPolicy` makes it a sidecar, which starts before the app and stops after it.
        - name: gateway
          restartPolicy: Always
          image: registry.example/onward:0.2.0
          args: [gateway, /etc/gateway/gateway.yaml]
          ports:
            - { name: http, containerPort: 8420 }
          startupProbe:
            tcpSocket: { port: http }
            periodSeconds: 1
            failureThreshold: 60
          livenessProbe:
            tcpSocket: { port: http }
          readinessProbe:
            httpGet: { path: /.onward/readyz, port: http }
            periodSeconds: 5
          resources:
            requests: { cpu: 100m, memory: 128Mi }
            limits: { memory: 256Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: gateway-file, mountPath: /etc/gateway, readOnly: true }
            - { name: gateway-keys, mountPath: /var/lib/gateway }
            - { name: onward-token, mountPath: /var/run/secrets/onward, readOnly: true }
      containers:
        # It listens on 127.0.0.1 only, so nothing gets past the gateway. It mounts neither the token nor the keys.
        - name: app
          image: registry.example/travel:1.0.0
          env:
            - { name: PORT, value: '3000' }
            - { name: EGRESS, value: 'http://127.0.0.1:8421' }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
      volumes:
        - name: gateway-file
          configMap: { name: travel-gateway }
        - name: gateway-keys
          emptyDir: { medium: Memory, sizeLimit: 1Mi }
        - name: onward-token
          projected:
            sources:
              - serviceAccountToken: { path: token, audience: 'https://onward.example/t/acme', expirationSeconds: 600 }
---
apiVersion: v1
kind: Service
metadata: { name: travel }
spec:
  selector: { app.kubernetes.io/name: travel }
  ports:
    - { name: http, port: 80, targetPort: http }
