causes: { leak: 1%, frost: 5% }
alarms:
  wet: { falseAlarm: 2%, causedBy: { leak: 0.9, frost: 0.3 } }
  cold: { falseAlarm: 1%, causedBy: { frost: 0.9 } }
