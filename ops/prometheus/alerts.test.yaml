# Each rule fires for the faulty series and not for the sound one beside it.
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="tallyflow",instance="a"}', values: 0x120 }
      - { series: 'up{job="tallyflow",instance="b"}', values: 1x120 }
    promql_expr_test:
      - expr: ALERTS{alertname="TallyflowDown"}
        eval_time: 2h
        exp_samples:
          - labels: 'ALERTS{alertname="TallyflowDown", alertstate="firing", severity="critical", job="tallyflow", instance="a"}'
            value: 1
  - interval: 1m
    input_series:
      - { series: 'tallyflow_checkpoint_age_seconds{instance="a"}', values: 0+60x120 }
      - { series: 'tallyflow_queue_depth{instance="a",component="series"}', values: 9x120 }
      - { series: 'tallyflow_checkpoint_age_seconds{instance="idle"}', values: 0+60x120 }
      - { series: 'tallyflow_queue_depth{instance="idle",component="series"}', values: 0x120 }
    promql_expr_test:
      - expr: ALERTS{alertname="TallyflowStalled"}
        eval_time: 2h
        exp_samples:
          - labels: 'ALERTS{alertname="TallyflowStalled", alertstate="firing", severity="critical", instance="a"}'
            value: 1
  - interval: 1m
    input_series:
      - { series: 'tallyflow_failed_sites{instance="a"}', values: 1x120 }
      - { series: 'tallyflow_failed_sites{instance="b"}', values: 0x120 }
    promql_expr_test:
      - expr: ALERTS{alertname="TallyflowSiteFailed"}
        eval_time: 2h
        exp_samples:
          - labels: 'ALERTS{alertname="TallyflowSiteFailed", alertstate="firing", severity="critical", instance="a"}'
            value: 1
  - interval: 1m
    input_series:
      - { series: 'tallyflow_lag_seconds{instance="a",site="silent"}', values: 7000+60x120 }
      - { series: 'tallyflow_lag_seconds{instance="a",site="moved"}', values: 7000+60x120 }
      - { series: 'tallyflow_lag_seconds{instance="b",site="moved"}', values: 60x120 }
    promql_expr_test:
      - expr: ALERTS{alertname="TallyflowBehind"}
        eval_time: 2h
        exp_samples:
          - labels: 'ALERTS{alertname="TallyflowBehind", alertstate="firing", severity="warning", site="silent"}'
            value: 1
  - interval: 1m
    input_series:
      - { series: 'tallyflow_backlog_records{instance="a",site="x"}', values: 30000x120 }
      - { series: 'tallyflow_backlog_records{instance="a",site="y"}', values: 30000x120 }
      - { series: 'tallyflow_backlog_records{instance="b",site="z"}', values: 30000x120 }
    promql_expr_test:
      - expr: ALERTS{alertname="TallyflowBacklog"}
        eval_time: 2h
        exp_samples:
          - labels: 'ALERTS{alertname="TallyflowBacklog", alertstate="firing", severity="warning", instance="a"}'
            value: 1
  - interval: 1m
    input_series:
      - { series: 'tallyflow_dead_letters_total{kind="old"}', values: 5x120 }
      - { series: 'tallyflow_dead_letters_total{kind="growing"}', values: 1+1x120 }
      - { series: 'tallyflow_dead_letters_total{kind="first"}', values: _x115 1x5 }
    promql_expr_test:
      - expr: ALERTS{alertname="TallyflowDeadLetters"}
        eval_time: 2h
        exp_samples:
          - labels: 'ALERTS{alertname="TallyflowDeadLetters", alertstate="firing", severity="warning", kind="growing"}'
            value: 1
          - labels: 'ALERTS{alertname="TallyflowDeadLetters", alertstate="firing", severity="warning", kind="first"}'
            value: 1
  - interval: 1m
    input_series:
      - { series: 'tallyflow_unconverged_total{site="x"}', values: 0+1x120 }
      - { series: 'tallyflow_unconverged_total{site="y"}', values: 9x120 }
    promql_expr_test:
      - expr: ALERTS{alertname="TallyflowUnconverged"}
        eval_time: 2h
        exp_samples:
          - labels: 'ALERTS{alertname="TallyflowUnconverged", alertstate="firing", severity="warning", site="x"}'
            value: 1
