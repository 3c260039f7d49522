apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [tallyflow.yaml, dashboard.yaml]
# The generated name holds a hash of the files, so a changed pipeline rolls the pods.
configMapGenerator:
  - name: tallyflow
    files: [pipeline.yaml]
  - name: tallyflow-dashboard
    files: [pipeline.yaml=dashboard-pipeline.yaml]
images:
  - { name: tallyflow, newTag: 0.1.0 } # add newName: your registry's name for the image
