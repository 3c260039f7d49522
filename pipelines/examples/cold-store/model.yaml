# A made-up cold store. Each number under `causedBy` is the chance that the cause alone sets the alarm off.
causes:
  power cut: 0.5%
  compressor failed: 1%
  door left open: 3%
  network down: 1%
alarms:
  too warm: { falseAlarm: 1%, causedBy: { power cut: 0.8, compressor failed: 0.9, door left open: 0.6 } }
  compressor idle: { falseAlarm: 2%, causedBy: { power cut: 0.99, compressor failed: 0.9 } }
  humid: { falseAlarm: 3%, causedBy: { door left open: 0.8 } }
  no ping: { falseAlarm: 0.5%, causedBy: { power cut: 0.9, network down: 0.99 } }
