apiVersion: 1
datasources:
  - name: Tallyflow
    uid: tallyflow
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    jsonData: { dbName: city, httpMode: GET }
