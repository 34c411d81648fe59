# critical: data is being lost or no results are written. warning: can wait for working hours,
# except those with `team: dispatch`, which are for the shift. Each has a test beside this file.
groups:
  - name: agc-service
    rules:
      - alert: AgcServiceDown
        expr: up{job="agc"} == 0 or absent(up{job="agc"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: agc-integrator does not answer. No intervals are closed, and the broker's queue is filling.
          runbook: docs/runbook.md#agcservicedown

      - alert: AgcBrokerLost
        # Averaged, so that a connection that keeps dropping counts too.
        expr: avg_over_time(agc_mqtt_connected[2m]) < 0.5 or increase(agc_mqtt_connections_total[5m]) > 10
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The service has no steady subscription to the broker.
          runbook: docs/runbook.md#agcbrokerlost

      - alert: AgcSessionLost
        # It mostly happens at start-up, before any scrape has seen the counter at 0.
        expr: >-
          increase(agc_mqtt_sessions_lost_total[1h]) > 0
          or (agc_mqtt_sessions_lost_total > 0 and time() - agc_process_start_time_seconds < 3600)
        labels: {severity: critical}
        annotations:
          summary: The broker forgot the service's session. The signals and schedule corrections queued for it are lost.
          runbook: docs/runbook.md#agcsessionlost

      - alert: AgcQueueOverflowed
        expr: >-
          increase(agc_mqtt_overflows_total[1h]) > 0
          or (agc_mqtt_overflows_total > 0 and time() - agc_process_start_time_seconds < 3600)
        labels: {severity: critical}
        annotations:
          summary: The broker's queue was full. Signals, and perhaps schedule corrections, are lost.
          runbook: docs/runbook.md#agcqueueoverflowed

      - alert: AgcBrokerGrantsQosZero
        expr: agc_mqtt_qos_ok == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The broker grants only QoS 0, so whatever is sent while the service is away is lost.
          runbook: docs/runbook.md#agcbrokergrantsqoszero

      - alert: AgcIntervalNotClosed
        # 900 s, the grace, and a minute to spare.
        expr: time() - agc_last_closed_interval_end_timestamp_seconds > 900 + agc_grace_seconds + 60
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: An interval has ended and has not been closed.
          runbook: docs/runbook.md#agcintervalnotclosed

      - alert: AgcIntervalsMissing
        expr: agc_missing_intervals > 0
        # After a restart the service fills them itself.
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} closed intervals of the last 24 hours have no file."
          runbook: docs/runbook.md#agcintervalsmissing

      - alert: AgcRefusalsRising
        # These two have their own alerts.
        expr: increase(agc_refused_total{reason!~"future|unmapped_quality"}[10m]) > 10
        labels: {severity: warning}
        annotations:
          summary: Messages are being refused as {{ $labels.reason }}.
          runbook: docs/runbook.md#agcrefusalsrising

      - alert: AgcQualityUnmapped
        # The service repeats the finding every ten minutes.
        expr: increase(agc_refused_total{reason="unmapped_quality"}[15m]) > 0
        labels: {severity: critical}
        annotations:
          summary: Messages carry a quality that no setting maps, so it is being read by guesswork.
          runbook: docs/runbook.md#agcqualityunmapped

  - name: agc-storage
    rules:
      - alert: AgcStorageFailing
        expr: agc_storage_ok == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: The data folder cannot be written. The broker's queue is filling.
          runbook: docs/runbook.md#agcstoragefailing

      - alert: AgcDiskNearlyFull
        expr: agc_disk_free_bytes / agc_disk_size_bytes < 0.1 or agc_disk_free_bytes < 1e9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The data folder's disk has less than 10 % or 1 GB left.
          runbook: docs/runbook.md#agcdisknearlyfull

      - alert: AgcReadingFailing
        expr: agc_reading_ok == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.reading }} reading fails, so the alerts that use it are blind.
          runbook: docs/runbook.md#agcreadingfailing

      - alert: AgcDamagedFiles
        expr: agc_damaged_files > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} damaged files were set aside. Results that depend on them are not revised."
          runbook: docs/runbook.md#agcdamagedfiles

      - alert: AgcResultsHeldBack
        expr: agc_held_results > 0
        labels: {severity: warning}
        annotations:
          summary: A result was not written, because stored data that it needs is damaged or gone.
          runbook: docs/runbook.md#agcresultsheldback

  - name: agc-clocks
    rules:
      - alert: AgcClockBehind
        expr: agc_clock_ok == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The service's clock is behind. It leaves messages with the broker, whose queue is filling.
          runbook: docs/runbook.md#agcclockbehind

      - alert: AgcClockSkew
        # Half of one 4 s sample.
        expr: abs(agc_clock_timestamp_seconds - timestamp(agc_clock_timestamp_seconds)) > 2
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The service's clock and Prometheus's differ by {{ $value | humanizeDuration }}.
          runbook: docs/runbook.md#agcclockskew

      - alert: AgcSamplesFromTheFuture
        expr: increase(agc_refused_total{reason="future"}[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: >-
            Samples stamped in the future are being refused. Likely cause: a gateway stamps local
            time as UTC (2 or 3 hours ahead), or missed a change of summer time (1 hour).
          runbook: docs/runbook.md#agcsamplesfromthefuture

      - alert: AgcSenderClockAhead
        # Too little to be refused, but it moves energy into the next interval.
        expr: >-
          rate(agc_arrival_lag_seconds_bucket{le="-1.0"}[5m])
          / ignoring (le) rate(agc_arrival_lag_seconds_count[5m]) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Samples arrive over 1 s before their own time. The sender's clock is ahead of the service's.
          runbook: docs/runbook.md#agcsenderclockahead

      - alert: AgcSamplesArriveLate
        expr: >-
          1 - rate(agc_arrival_lag_seconds_bucket{le="10.0"}[5m])
          / ignoring (le) rate(agc_arrival_lag_seconds_count[5m]) > 0.1
        # Longer than a backlog takes to drain.
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Samples arrive over 10 s after their own time. The sender's clock is behind, or the path is slow.
          runbook: docs/runbook.md#agcsamplesarrivelate

  - name: agc-schedule
    rules:
      - alert: AgcNoScheduleAhead
        expr: agc_schedule_ahead_seconds == 0
        for: 1m
        labels: {severity: warning, team: dispatch}
        annotations:
          summary: No unit has a schedule for the coming interval.
          runbook: docs/runbook.md#agcnoscheduleahead

      - alert: AgcScheduleFileRefused
        expr: agc_refused_schedule_files > 0
        for: 1m
        labels: {severity: warning, team: dispatch}
        annotations:
          summary: "{{ $value }} files in schedules/ were refused. The schedule before them still stands."
          runbook: docs/runbook.md#agcschedulefilerefused

  # Each fires once per unit. Units past http.max_unit_series share one alert, with no unit label.
  - name: agc-units
    rules:
      - alert: AgcUnitSilent
        # Without its broker or disk the service hears no unit, and one alert says so already.
        expr: >-
          (agc_unit_finding{finding="silent"} or agc_fleet_unnamed_findings{finding="silent"} > 0)
          unless on (job, instance) (agc_mqtt_connected == 0 or agc_storage_ok == 0)
        for: 1m
        labels: {severity: critical, team: dispatch}
        annotations:
          summary: 'Selected, but no good value is arriving: {{ or $labels.unit (print $value " units") }}.'
          runbook: docs/runbook.md#agcunitsilent

      - alert: AgcSelectedNotInRegulation
        expr: >-
          agc_unit_finding{finding="not_in_regulation"}
          or agc_fleet_unnamed_findings{finding="not_in_regulation"} > 0
        # A unit may enter or leave a minute off its selection (DN/257, 8.2.1.1 a).
        for: 1m
        labels: {severity: warning, team: dispatch}
        annotations:
          summary: 'Selected, but out of regulation for over a minute: {{ or $labels.unit (print $value " units") }}.'
          runbook: docs/runbook.md#agcselectednotinregulation

      - alert: AgcInRegulationNotSelected
        expr: >-
          agc_unit_finding{finding="not_selected"}
          or agc_fleet_unnamed_findings{finding="not_selected"} > 0
        for: 1m
        labels: {severity: warning, team: dispatch}
        annotations:
          summary: 'In regulation, but not selected: {{ or $labels.unit (print $value " units") }}.'
          runbook: docs/runbook.md#agcinregulationnotselected

      - alert: AgcBandDiffers
        expr: >-
          agc_unit_finding{finding="band_differs"}
          or agc_fleet_unnamed_findings{finding="band_differs"} > 0
        for: 1m
        labels: {severity: warning, team: dispatch}
        annotations:
          summary: 'The band set differs from the band selected: {{ or $labels.unit (print $value " units") }}.'
          runbook: docs/runbook.md#agcbanddiffers

      - alert: AgcIncompleteCoverage
        expr: >-
          agc_unit_finding{finding="incomplete"}
          or agc_fleet_unnamed_findings{finding="incomplete"} > 0
        # Late samples revise the file within a minute.
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: 'Part of the last closed interval has no signal: {{ or $labels.unit (print $value " units") }}.'
          runbook: docs/runbook.md#agcincompletecoverage

      - alert: AgcUnitWithoutSchedule
        # Counted, since a flood of strange names would otherwise be a flood of alerts.
        expr: agc_fleet_findings{finding="no_schedule"} > 0
        for: 1m
        labels: {severity: warning, team: dispatch}
        annotations:
          summary: "{{ $value }} units send values and have no schedule row. Their energies are empty."
          runbook: docs/runbook.md#agcunitwithoutschedule

      - alert: AgcUnitScheduleEnds
        expr: >-
          (agc_unit_finding{finding="schedule_ends"}
          or agc_fleet_unnamed_findings{finding="schedule_ends"} > 0)
          unless on (job, instance) agc_schedule_ahead_seconds == 0
        for: 1m
        labels: {severity: warning, team: dispatch}
        annotations:
          summary: 'Selected now, with no schedule row for the coming interval: {{ or $labels.unit (print $value " units") }}.'
          runbook: docs/runbook.md#agcunitscheduleends

  # A figure that may be wrong: in the open interval, or in a result written in the last 24 hours.
  - name: agc-doubts
    rules:
      - alert: AgcNAsFraction
        expr: >-
          agc_unit_finding{finding="n_as_fraction"}
          or agc_fleet_unnamed_findings{finding="n_as_fraction"} > 0
        for: 1m
        labels: {severity: critical, team: dispatch}
        annotations:
          summary: 'N stays within -1..1, and is probably sent as a fraction in place of 0-100 %: {{ or $labels.unit (print $value " units") }}.'
          runbook: docs/runbook.md#agcnasfraction

      - alert: AgcSetpointOffBand
        expr: >-
          agc_unit_finding{finding="setpoint_off_band"}
          or agc_fleet_unnamed_findings{finding="setpoint_off_band"} > 0
        for: 1m
        labels: {severity: critical, team: dispatch}
        annotations:
          summary: 'The set-point is far outside the band. It may be a spike or in kW, or NFa is wrong: {{ or $labels.unit (print $value " units") }}.'
          runbook: docs/runbook.md#agcsetpointoffband

      - alert: AgcSignalFrozen
        expr: >-
          agc_unit_finding{finding="signal_frozen"}
          or agc_fleet_unnamed_findings{finding="signal_frozen"} > 0
        for: 1m
        labels: {severity: critical, team: dispatch}
        annotations:
          summary: 'The same value has come every cycle for over an hour. The sender is probably stuck: {{ or $labels.unit (print $value " units") }}.'
          runbook: docs/runbook.md#agcsignalfrozen

      - alert: AgcStreamsDisagree
        expr: >-
          agc_unit_finding{finding="streams_disagree"}
          or agc_fleet_unnamed_findings{finding="streams_disagree"} > 0
        for: 1m
        labels: {severity: critical, team: dispatch}
        annotations:
          summary: 'Two streams disagree. Probably a clock is wrong, or two senders share a unit name: {{ or $labels.unit (print $value " units") }}.'
          runbook: docs/runbook.md#agcstreamsdisagree

      - alert: AgcStateDoubtful
        expr: >-
          agc_unit_finding{finding="state_doubtful"}
          or agc_fleet_unnamed_findings{finding="state_doubtful"} > 0
        for: 1m
        labels: {severity: critical, team: dispatch}
        annotations:
          summary: 'Values count under an old state, as in_regulation was refused or of bad quality: {{ or $labels.unit (print $value " units") }}.'
          runbook: docs/runbook.md#agcstatedoubtful

      - alert: AgcScheduleDoubtful
        expr: >-
          agc_unit_finding{finding="schedule_doubtful"}
          or agc_fleet_unnamed_findings{finding="schedule_doubtful"} > 0
        for: 1m
        labels: {severity: warning, team: dispatch}
        annotations:
          summary: 'Schedule rows of unknown order disagree, or a file may be cut short: {{ or $labels.unit (print $value " units") }}.'
          runbook: docs/runbook.md#agcscheduledoubtful
