# promtool test rules deploy/prometheus/agc-alerts.test.yml
# `exp_alerts: []` shows an alert quiet; a query of ALERTS shows where it fires.
rule_files: [agc-alerts.yml]
evaluation_interval: 1m

tests:
  - name: a restart is quiet, an outage is not
    interval: 1m
    input_series:
      - series: up{job="agc", instance="a"}
        values: 1 0 1 1 0x5
    alert_rule_test:
      - {alertname: AgcServiceDown, eval_time: 2m, exp_alerts: []}
      - {alertname: AgcServiceDown, eval_time: 4m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcServiceDown", alertstate="firing"})
        eval_time: 5m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: a target that was never configured counts as down
    interval: 1m
    input_series:
      - series: agc_other{job="agc", instance="a"}
        values: 1x5
    alert_rule_test:
      - {alertname: AgcServiceDown, eval_time: 0m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcServiceDown", alertstate="firing"})
        eval_time: 2m
        exp_samples:
          - {labels: '{}', value: 1}

  - name: one reconnection is quiet, a lost or flapping connection is not
    interval: 1m
    input_series:
      - series: agc_mqtt_connected{job="agc", instance="a"}
        values: 1 1 0 1 1 1 0x10
      - series: agc_mqtt_connected{job="agc", instance="b"}
        values: 1x15
      - series: agc_mqtt_connections_total{job="agc", instance="b"}
        values: 1x5 1+20x10
    alert_rule_test:
      - {alertname: AgcBrokerLost, eval_time: 3m, exp_alerts: []}
      - {alertname: AgcBrokerLost, eval_time: 5m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcBrokerLost", alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}
          - {labels: '{instance="b"}', value: 1}

  - name: an overflow fires for an hour
    interval: 1m
    input_series:
      - series: agc_mqtt_overflows_total{job="agc", instance="a"}
        values: 0x4 1x80
      - series: agc_process_start_time_seconds{job="agc", instance="a"}
        values: -9000x85
    alert_rule_test:
      - {alertname: AgcQueueOverflowed, eval_time: 4m, exp_alerts: []}
      - {alertname: AgcQueueOverflowed, eval_time: 70m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcQueueOverflowed", alertstate="firing"})
        eval_time: 6m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: a session lost while running fires for an hour
    interval: 1m
    input_series:
      - series: agc_mqtt_sessions_lost_total{job="agc", instance="a"}
        values: 0x4 1x80
      - series: agc_process_start_time_seconds{job="agc", instance="a"}
        values: -9000x85
    alert_rule_test:
      - {alertname: AgcSessionLost, eval_time: 4m, exp_alerts: []}
      - {alertname: AgcSessionLost, eval_time: 70m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcSessionLost", alertstate="firing"})
        eval_time: 6m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: a session lost before the first scrape fires too
    interval: 1m
    input_series:
      - series: agc_mqtt_sessions_lost_total{job="agc", instance="a"}
        values: 1x80
      - series: agc_process_start_time_seconds{job="agc", instance="a"}
        values: 0x80
    alert_rule_test:
      - {alertname: AgcSessionLost, eval_time: 70m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcSessionLost", alertstate="firing"})
        eval_time: 1m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: a closing that is overdue fires, unless the grace is that long
    interval: 1m
    input_series:
      - series: agc_last_closed_interval_end_timestamp_seconds{job="agc", instance="a"}
        values: 0x15 900x30
      - series: agc_grace_seconds{job="agc", instance="a"}
        values: 5x45
      - series: agc_last_closed_interval_end_timestamp_seconds{job="agc", instance="b"}
        values: 0x25 900x20
      - series: agc_grace_seconds{job="agc", instance="b"}
        values: 600x45
    alert_rule_test:
      - {alertname: AgcIntervalNotClosed, eval_time: 16m, exp_alerts: []}
      - {alertname: AgcIntervalNotClosed, eval_time: 25m, exp_alerts: []}
      - {alertname: AgcIntervalNotClosed, eval_time: 31m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcIntervalNotClosed", alertstate="firing"})
        eval_time: 33m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: intervals that the service fills itself are quiet
    interval: 1m
    input_series:
      - series: agc_missing_intervals{job="agc", instance="a"}
        values: 4 4 0 2x15
    alert_rule_test:
      - {alertname: AgcIntervalsMissing, eval_time: 2m, exp_alerts: []}
      - {alertname: AgcIntervalsMissing, eval_time: 12m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcIntervalsMissing", alertstate="firing"})
        eval_time: 13m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: a stray message is quiet, a stream of them is not
    interval: 1m
    input_series:
      - series: agc_refused_total{reason="malformed", job="agc", instance="a"}
        values: 0 1x9 1+15x5
      - series: agc_refused_total{reason="future", job="agc", instance="b"}
        values: 0+15x16
    alert_rule_test:
      - {alertname: AgcRefusalsRising, eval_time: 10m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcRefusalsRising", alertstate="firing"})
        eval_time: 14m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: a failure that lasts fires
    interval: 1m
    input_series:
      - series: agc_storage_ok{job="agc", instance="a"}
        values: 1x2 0x5
    alert_rule_test:
      - {alertname: AgcStorageFailing, eval_time: 2m, exp_alerts: []}
      - {alertname: AgcStorageFailing, eval_time: 3m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcStorageFailing", alertstate="firing"})
        eval_time: 4m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: either the share or the bytes left can be too few
    interval: 1m
    input_series:
      - series: agc_disk_free_bytes{job="agc", instance="a"}
        values: 20000000000x6 9000000000x10
      - series: agc_disk_size_bytes{job="agc", instance="a"}
        values: 100000000000x17
      - series: agc_disk_free_bytes{job="agc", instance="b"}
        values: 2000000000x6 900000000x10
      - series: agc_disk_size_bytes{job="agc", instance="b"}
        values: 4000000000x17
    alert_rule_test:
      - {alertname: AgcDiskNearlyFull, eval_time: 6m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcDiskNearlyFull", alertstate="firing"})
        eval_time: 13m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}
          - {labels: '{instance="b"}', value: 1}

  - name: a slow first reading is quiet
    interval: 1m
    input_series:
      - series: agc_reading_ok{reading="schedule", job="agc", instance="a"}
        values: 0 1x5 0x10
    alert_rule_test:
      - {alertname: AgcReadingFailing, eval_time: 6m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcReadingFailing", alertstate="firing"})
        eval_time: 13m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: it fires until the damage is resolved
    interval: 1m
    input_series:
      - series: agc_damaged_files{job="agc", instance="a"}
        values: 0 0 1 1 0
    alert_rule_test:
      - {alertname: AgcDamagedFiles, eval_time: 1m, exp_alerts: []}
      - {alertname: AgcDamagedFiles, eval_time: 4m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcDamagedFiles", alertstate="firing"})
        eval_time: 2m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: a held result fires until it is written
    interval: 1m
    input_series:
      - series: agc_held_results{job="agc", instance="a"}
        values: 0x4 2x4 0x4
    alert_rule_test:
      - {alertname: AgcResultsHeldBack, eval_time: 4m, exp_alerts: []}
      - {alertname: AgcResultsHeldBack, eval_time: 11m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcResultsHeldBack", alertstate="firing"})
        eval_time: 7m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: a clock that is behind for an instant is quiet
    interval: 1m
    input_series:
      - series: agc_clock_ok{job="agc", instance="a"}
        values: 1 0 1x2 0x4 1x4
    alert_rule_test:
      - {alertname: AgcClockBehind, eval_time: 1m, exp_alerts: []}
      - {alertname: AgcClockBehind, eval_time: 2m, exp_alerts: []}
      - {alertname: AgcClockBehind, eval_time: 11m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcClockBehind", alertstate="firing"})
        eval_time: 7m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: QoS 0 fires while it lasts
    interval: 1m
    input_series:
      - series: agc_mqtt_qos_ok{job="agc", instance="a"}
        values: 1x4 0x4 1x4
    alert_rule_test:
      - {alertname: AgcBrokerGrantsQosZero, eval_time: 4m, exp_alerts: []}
      - {alertname: AgcBrokerGrantsQosZero, eval_time: 11m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcBrokerGrantsQosZero", alertstate="firing"})
        eval_time: 7m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: 1 s is quiet, 5 s either way is not
    interval: 1m
    input_series:
      - series: agc_clock_timestamp_seconds{job="agc", instance="a"}
        values: 1+60x9 605+60x9
      - series: agc_clock_timestamp_seconds{job="agc", instance="b"}
        values: -1+60x9 595+60x9
    alert_rule_test:
      - {alertname: AgcClockSkew, eval_time: 9m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcClockSkew", alertstate="firing"})
        eval_time: 16m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}
          - {labels: '{instance="b"}', value: 1}

  - name: samples that keep arriving early fire
    interval: 1m
    input_series:
      - series: agc_arrival_lag_seconds_bucket{le="-1.0", job="agc", instance="a"}
        values: 0x19 15+15x20
      - series: agc_arrival_lag_seconds_count{job="agc", instance="a"}
        values: 0+15x40
    alert_rule_test:
      - {alertname: AgcSenderClockAhead, eval_time: 19m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcSenderClockAhead", alertstate="firing"})
        eval_time: 35m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: a backlog is quiet, a lasting delay is not
    interval: 1m
    input_series:
      - series: agc_arrival_lag_seconds_bucket{le="10.0", job="agc", instance="a"}
        values: 0x3 15+15x21 330x25
      - series: agc_arrival_lag_seconds_count{job="agc", instance="a"}
        values: 0+15x50
    alert_rule_test:
      - {alertname: AgcSamplesArriveLate, eval_time: 5m, exp_alerts: []}
      - {alertname: AgcSamplesArriveLate, eval_time: 25m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcSamplesArriveLate", alertstate="firing"})
        eval_time: 45m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: it fires during the last scheduled interval
    interval: 1m
    input_series:
      - series: agc_schedule_ahead_seconds{job="agc", instance="a"}
        values: 900x14 0x14
    alert_rule_test:
      - {alertname: AgcNoScheduleAhead, eval_time: 14m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcNoScheduleAhead", alertstate="firing"})
        eval_time: 16m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: it fires until the file is mended
    interval: 1m
    input_series:
      - series: agc_refused_schedule_files{job="agc", instance="a"}
        values: 0 0 1x3 0
    alert_rule_test:
      - {alertname: AgcScheduleFileRefused, eval_time: 1m, exp_alerts: []}
      - {alertname: AgcScheduleFileRefused, eval_time: 6m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcScheduleFileRefused", alertstate="firing"})
        eval_time: 4m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: a short silence is quiet, and units without series are counted
    interval: 1m
    input_series:
      - series: agc_unit_finding{finding="silent", unit="U1", job="agc", instance="a"}
        values: _ 1 stale _ _ 1x10
      - series: agc_fleet_unnamed_findings{finding="silent", job="agc", instance="a"}
        values: 0x15
      - series: agc_fleet_unnamed_findings{finding="silent", job="agc", instance="b"}
        values: 0x4 3x10
    alert_rule_test:
      - {alertname: AgcUnitSilent, eval_time: 2m, exp_alerts: []}
      - {alertname: AgcUnitSilent, eval_time: 5m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcUnitSilent", alertstate="firing"})
        eval_time: 6m
        exp_samples:
          - {labels: '{instance="a", unit="U1"}', value: 1}
          - {labels: '{instance="b"}', value: 1}

  - name: a unit has a minute to enter regulation
    interval: 1m
    input_series:
      - series: agc_unit_finding{finding="not_in_regulation", unit="U1", job="agc", instance="a"}
        values: _ 1 stale _ _ 1x10
      - series: agc_fleet_unnamed_findings{finding="not_in_regulation", job="agc", instance="a"}
        values: 0x15
      - series: agc_fleet_unnamed_findings{finding="not_in_regulation", job="agc", instance="b"}
        values: 0x4 3x10
    alert_rule_test:
      - {alertname: AgcSelectedNotInRegulation, eval_time: 2m, exp_alerts: []}
      - {alertname: AgcSelectedNotInRegulation, eval_time: 5m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcSelectedNotInRegulation", alertstate="firing"})
        eval_time: 6m
        exp_samples:
          - {labels: '{instance="a", unit="U1"}', value: 1}
          - {labels: '{instance="b"}', value: 1}

  - name: a unit has a minute to leave regulation
    interval: 1m
    input_series:
      - series: agc_unit_finding{finding="not_selected", unit="U1", job="agc", instance="a"}
        values: _ 1 stale _ _ 1x10
      - series: agc_fleet_unnamed_findings{finding="not_selected", job="agc", instance="a"}
        values: 0x15
      - series: agc_fleet_unnamed_findings{finding="not_selected", job="agc", instance="b"}
        values: 0x4 3x10
    alert_rule_test:
      - {alertname: AgcInRegulationNotSelected, eval_time: 2m, exp_alerts: []}
      - {alertname: AgcInRegulationNotSelected, eval_time: 5m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcInRegulationNotSelected", alertstate="firing"})
        eval_time: 6m
        exp_samples:
          - {labels: '{instance="a", unit="U1"}', value: 1}
          - {labels: '{instance="b"}', value: 1}

  - name: a unit has a minute to take a new band
    interval: 1m
    input_series:
      - series: agc_unit_finding{finding="band_differs", unit="U1", job="agc", instance="a"}
        values: _ 1 stale _ _ 1x10
      - series: agc_fleet_unnamed_findings{finding="band_differs", job="agc", instance="a"}
        values: 0x15
      - series: agc_fleet_unnamed_findings{finding="band_differs", job="agc", instance="b"}
        values: 0x4 3x10
    alert_rule_test:
      - {alertname: AgcBandDiffers, eval_time: 2m, exp_alerts: []}
      - {alertname: AgcBandDiffers, eval_time: 5m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcBandDiffers", alertstate="firing"})
        eval_time: 6m
        exp_samples:
          - {labels: '{instance="a", unit="U1"}', value: 1}
          - {labels: '{instance="b"}', value: 1}

  - name: a gap that late samples fill is quiet
    interval: 1m
    input_series:
      - series: agc_unit_finding{finding="incomplete", unit="U1", job="agc", instance="a"}
        values: _ 1 stale _ _ 1x10
      - series: agc_fleet_unnamed_findings{finding="incomplete", job="agc", instance="a"}
        values: 0x15
      - series: agc_fleet_unnamed_findings{finding="incomplete", job="agc", instance="b"}
        values: 0x4 3x10
    alert_rule_test:
      - {alertname: AgcIncompleteCoverage, eval_time: 2m, exp_alerts: []}
      - {alertname: AgcIncompleteCoverage, eval_time: 5m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcIncompleteCoverage", alertstate="firing"})
        eval_time: 7m
        exp_samples:
          - {labels: '{instance="a", unit="U1"}', value: 1}
          - {labels: '{instance="b"}', value: 1}

  - name: any number of unscheduled units make one alert
    interval: 1m
    input_series:
      - series: agc_fleet_findings{finding="no_schedule", job="agc", instance="a"}
        values: 0x2 10000x5
    alert_rule_test:
      - {alertname: AgcUnitWithoutSchedule, eval_time: 2m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcUnitWithoutSchedule", alertstate="firing"})
        eval_time: 5m
        exp_samples:
          - {labels: '{instance="a"}', value: 1}

  - name: it is left to AgcNoScheduleAhead when no unit has a schedule
    interval: 1m
    input_series:
      - series: agc_unit_finding{finding="schedule_ends", unit="U1", job="agc", instance="a"}
        values: 1x10
      - series: agc_schedule_ahead_seconds{job="agc", instance="a"}
        values: 0x4 900x5
    alert_rule_test:
      - {alertname: AgcUnitScheduleEnds, eval_time: 4m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcUnitScheduleEnds", alertstate="firing"})
        eval_time: 7m
        exp_samples:
          - {labels: '{instance="a", unit="U1"}', value: 1}

  - name: samples from the future name the likely cause
    interval: 1m
    input_series:
      - series: agc_refused_total{reason="future", job="agc", instance="a"}
        values: 0x4 15+15x4 75x10
    alert_rule_test:
      - {alertname: AgcSamplesFromTheFuture, eval_time: 4m, exp_alerts: []}
      - {alertname: AgcSamplesFromTheFuture, eval_time: 16m, exp_alerts: []}
      - alertname: AgcSamplesFromTheFuture
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, reason: future, job: agc, instance: a}
            exp_annotations:
              summary: >-
                Samples stamped in the future are being refused. Likely cause: a gateway stamps local
                time as UTC (2 or 3 hours ahead), or missed a change of summer time (1 hour).
              runbook: docs/runbook.md#agcsamplesfromthefuture

  - name: one unmapped quality is enough
    interval: 1m
    input_series:
      - series: agc_refused_total{reason="unmapped_quality", job="agc", instance="a"}
        values: 0x4 1x30
    alert_rule_test:
      - {alertname: AgcQualityUnmapped, eval_time: 4m, exp_alerts: []}
      - {alertname: AgcQualityUnmapped, eval_time: 25m, exp_alerts: []}
      - alertname: AgcQualityUnmapped
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, reason: unmapped_quality, job: agc, instance: a}
            exp_annotations:
              summary: Messages carry a quality that no setting maps, so it is being read by guesswork.
              runbook: docs/runbook.md#agcqualityunmapped

  - name: a summary names its unit, or counts those without series
    interval: 1m
    input_series:
      - series: agc_unit_finding{finding="silent", unit="U1"}
        values: 1x5
      - series: agc_fleet_unnamed_findings{finding="silent"}
        values: 7x5
    alert_rule_test:
      - alertname: AgcUnitSilent
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, team: dispatch, finding: silent, unit: U1}
            exp_annotations:
              summary: "Selected, but no good value is arriving: U1."
              runbook: docs/runbook.md#agcunitsilent
          - exp_labels: {severity: critical, team: dispatch, finding: silent}
            exp_annotations:
              summary: "Selected, but no good value is arriving: 7 units."
              runbook: docs/runbook.md#agcunitsilent

  - name: units are not called silent while the broker or the disk is lost
    interval: 1m
    input_series:
      - series: agc_unit_finding{finding="silent", unit="U1", job="agc", instance="a"}
        values: 1x10
      - series: agc_mqtt_connected{job="agc", instance="a"}
        values: 0x4 1x5
      - series: agc_storage_ok{job="agc", instance="a"}
        values: 1x4 0x5
    alert_rule_test:
      - {alertname: AgcUnitSilent, eval_time: 4m, exp_alerts: []}
      - {alertname: AgcUnitSilent, eval_time: 9m, exp_alerts: []}

  - name: each doubt fires for its own unit once it has lasted, and ends when it is taken back
    interval: 1m
    input_series:
      - series: agc_unit_finding{finding="n_as_fraction", unit="n_as_fraction", job="agc", instance="a"}
        values: _ 1 stale _ _ 1x4 stale
      - series: agc_unit_finding{finding="setpoint_off_band", unit="setpoint_off_band", job="agc", instance="a"}
        values: _ 1 stale _ _ 1x4 stale
      - series: agc_unit_finding{finding="signal_frozen", unit="signal_frozen", job="agc", instance="a"}
        values: _ 1 stale _ _ 1x4 stale
      - series: agc_unit_finding{finding="streams_disagree", unit="streams_disagree", job="agc", instance="a"}
        values: _ 1 stale _ _ 1x4 stale
      - series: agc_unit_finding{finding="state_doubtful", unit="state_doubtful", job="agc", instance="a"}
        values: _ 1 stale _ _ 1x4 stale
      - series: agc_unit_finding{finding="schedule_doubtful", unit="schedule_doubtful", job="agc", instance="a"}
        values: _ 1 stale _ _ 1x4 stale
    alert_rule_test:
      - {alertname: AgcNAsFraction, eval_time: 2m, exp_alerts: []}
      - {alertname: AgcNAsFraction, eval_time: 11m, exp_alerts: []}
      - {alertname: AgcSetpointOffBand, eval_time: 2m, exp_alerts: []}
      - {alertname: AgcSetpointOffBand, eval_time: 11m, exp_alerts: []}
      - {alertname: AgcSignalFrozen, eval_time: 2m, exp_alerts: []}
      - {alertname: AgcSignalFrozen, eval_time: 11m, exp_alerts: []}
      - {alertname: AgcStreamsDisagree, eval_time: 2m, exp_alerts: []}
      - {alertname: AgcStreamsDisagree, eval_time: 11m, exp_alerts: []}
      - {alertname: AgcStateDoubtful, eval_time: 2m, exp_alerts: []}
      - {alertname: AgcStateDoubtful, eval_time: 11m, exp_alerts: []}
      - {alertname: AgcScheduleDoubtful, eval_time: 2m, exp_alerts: []}
      - {alertname: AgcScheduleDoubtful, eval_time: 11m, exp_alerts: []}
    promql_expr_test:
      - expr: count by (instance, unit) (ALERTS{alertname="AgcNAsFraction", alertstate="firing"})
        eval_time: 6m
        exp_samples:
          - {labels: '{instance="a", unit="n_as_fraction"}', value: 1}
      - expr: count by (instance, unit) (ALERTS{alertname="AgcSetpointOffBand", alertstate="firing"})
        eval_time: 6m
        exp_samples:
          - {labels: '{instance="a", unit="setpoint_off_band"}', value: 1}
      - expr: count by (instance, unit) (ALERTS{alertname="AgcSignalFrozen", alertstate="firing"})
        eval_time: 6m
        exp_samples:
          - {labels: '{instance="a", unit="signal_frozen"}', value: 1}
      - expr: count by (instance, unit) (ALERTS{alertname="AgcStreamsDisagree", alertstate="firing"})
        eval_time: 6m
        exp_samples:
          - {labels: '{instance="a", unit="streams_disagree"}', value: 1}
      - expr: count by (instance, unit) (ALERTS{alertname="AgcStateDoubtful", alertstate="firing"})
        eval_time: 6m
        exp_samples:
          - {labels: '{instance="a", unit="state_doubtful"}', value: 1}
      - expr: count by (instance, unit) (ALERTS{alertname="AgcScheduleDoubtful", alertstate="firing"})
        eval_time: 6m
        exp_samples:
          - {labels: '{instance="a", unit="schedule_doubtful"}', value: 1}
