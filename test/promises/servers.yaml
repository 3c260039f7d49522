# The components that need a server. It is never run: servers.ts opens three of its sources on a stand-in.
sources:
  feed: { type: poll, url: '${SERVER}/feed', every: 1s }
  series: { type: influx, url: '${SERVER}', database: town, measurement: people }
  counts: { type: file, path: run/counts.csv }
  docks: { type: gbfs, url: '${SERVER}/gbfs.json' }
  posted: { type: http, port: 0 }

operators:
  steps: { type: stepWindow, from: [feed, series, counts, docks, posted], step: 1h }
  crowd: { type: collectiveFilter, from: steps }

sinks:
  archive: { type: influx, from: crowd.occupancy, url: '${SERVER}', database: town }
  topic: { type: kafka, from: crowd.occupancy, brokers: ['${BROKER}'], topic: occupancy }
