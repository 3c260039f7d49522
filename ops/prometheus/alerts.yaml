# These expect the scrape job to be called tallyflow. Test them with: promtool test rules alerts.test.yaml
groups:
  - name: tallyflow
    rules:
      - alert: TallyflowDown
        expr: up{job="tallyflow"} == 0 or absent(up{job="tallyflow"})
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: A copy does not answer, or there is none. Read its log, and check the scrape token.

      # An idle pipeline has no reason to commit, so age alone is no fault.
      - alert: TallyflowStalled
        expr: tallyflow_checkpoint_age_seconds > 300 and on (instance, pipeline) tallyflow_queue_depth > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Records wait and nothing is committed. Check Kafka and each sink's server.

      - alert: TallyflowSiteFailed
        expr: tallyflow_failed_sites > 0
        labels: { severity: critical }
        annotations:
          summary: A site's records are becoming dead letters. Mend the cause in the log, and restart.

      # Set the limit to about two of your steps. A site that has moved counts where it is freshest.
      - alert: TallyflowBehind
        expr: min by (pipeline, site) (tallyflow_lag_seconds) > 7200
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A site's newest record is old. Check its feed, or add copies if the group lags.

      - alert: TallyflowBacklog
        expr: sum by (instance, pipeline) (tallyflow_backlog_records) > 50000
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The solver is not keeping up. Add workers or copies.

      # A kind's series appears with its first dead letter, which increase() alone would miss.
      - alert: TallyflowDeadLetters
        expr: >-
          increase(tallyflow_dead_letters_total[15m]) > 0
          or (tallyflow_dead_letters_total > 0 unless last_over_time(tallyflow_dead_letters_total[1h] offset 15m))
        labels: { severity: warning }
        annotations:
          summary: Records were refused. The dead letters give each one's reason.

      - alert: TallyflowUnconverged
        expr: increase(tallyflow_unconverged_total[6h]) > 3
        labels: { severity: warning }
        annotations:
          summary: Solves end before they converge. Check that the site's counts fit its links and noise.
