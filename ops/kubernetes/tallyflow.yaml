# A StatefulSet, because each copy keeps undelivered webhooks and recent results on a disk of its own.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tallyflow
spec:
  serviceName: tallyflow
  replicas: 2
  podManagementPolicy: Parallel
  selector:
    matchLabels: { app.kubernetes.io/name: tallyflow }
  template:
    metadata:
      labels: { app.kubernetes.io/name: tallyflow }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: tallyflow
          image: tallyflow
          envFrom:
            - secretRef: { name: tallyflow } # KAFKA_BROKER, INFLUX_URL and TALLYFLOW_TOKEN
          ports:
            - { name: http, containerPort: 4180 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 20
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: { cpu: '1', memory: 1Gi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: pipeline, mountPath: /etc/tallyflow, readOnly: true }
            - { name: state, mountPath: /var/lib/tallyflow }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: pipeline, configMap: { name: tallyflow } }
        - { name: tmp, emptyDir: {} }
  volumeClaimTemplates:
    - metadata: { name: state }
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Gi }
---
# Headless, since a copy answers only for its own sites. Prometheus finds every copy here, ready or not.
apiVersion: v1
kind: Service
metadata:
  name: tallyflow
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: tallyflow }
  ports:
    - { name: http, port: 4180, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tallyflow
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: tallyflow }
