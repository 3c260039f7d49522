# One dashboard for all sites, which reads the workers' topics. Its disk spares it reading them again at each start.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tallyflow-dashboard
spec:
  serviceName: tallyflow-dashboard
  replicas: 1
  selector:
    matchLabels: { app.kubernetes.io/name: tallyflow-dashboard }
  template:
    metadata:
      labels: { app.kubernetes.io/name: tallyflow-dashboard }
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
            - secretRef: { name: tallyflow } # KAFKA_BROKER and TALLYFLOW_TOKEN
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
        - { name: pipeline, configMap: { name: tallyflow-dashboard } }
        - { name: tmp, emptyDir: {} }
  volumeClaimTemplates:
    - metadata: { name: state }
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: tallyflow-dashboard
spec:
  clusterIP: None
  selector: { app.kubernetes.io/name: tallyflow-dashboard }
  ports:
    - { name: http, port: 4180, targetPort: http }
