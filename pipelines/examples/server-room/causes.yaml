# tallyflow infer causes.yaml --evidence alarms.csv --out out

causes:
  power cut: 0.2% # the chance that it is so at any one time
  uplink down: 1%
  cooling failed:
    prior: 0.5% # the chance that it fails by itself
    causedBy: { power cut: 95% }
  switch down:
    prior: 0.3%
    causedBy: { power cut: 20%, cooling failed: 10% }

alarms:
  on battery:
    falseAlarm: 0.1% # the chance that it is on with none of its causes
    causedBy: { power cut: 99% } # the chance that each cause alone sets it off
  room hot:
    falseAlarm: 1%
    causedBy: { cooling failed: 90% }
  rack unreachable:
    falseAlarm: 0.5%
    causedBy: { switch down: 99% }
  website unreachable:
    falseAlarm: 2%
    causedBy: { switch down: 95%, uplink down: 98% }
