# promtool test rules rules_test.yml
# Each alert is quiet while its series are healthy, and fires once they are not.
rule_files: [rules.yml]
evaluation_interval: 15s

tests:
  - interval: 15s
    input_series:
      - {series: 'up{job="rumbo", instance="a"}', values: 1x10 0x30}
    alert_rule_test:
      - {alertname: RumboDown, eval_time: 150s}
      - alertname: RumboDown
        eval_time: 9m
        exp_alerts:
          - exp_labels: {job: rumbo, instance: a, severity: critical}
            exp_annotations: {summary: "a does not answer."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_store_up{instance="a"}', values: 1x10 0x30}
    alert_rule_test:
      - {alertname: RumboStoreDown, eval_time: 150s}
      - alertname: RumboStoreDown
        eval_time: 9m
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations: {summary: "a serves robots, but saves nothing."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_refusals_total{instance="a", code="DATA_LOSS"}', values: 0x10 1x30}
    alert_rule_test:
      - {alertname: RumboCheckpointRefused, eval_time: 150s}
      - alertname: RumboCheckpointRefused
        eval_time: 9m
        exp_alerts:
          - exp_labels: {instance: a, code: DATA_LOSS, severity: critical}
            exp_annotations: {summary: "A map is corrupt. The log of a names it."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_sessions{status="LOST"}', values: 0x10 2x30}
      - {series: 'rumbo_sessions{status="TRACKING"}', values: 9x41}
    alert_rule_test:
      - {alertname: RumboRobotsWithoutPose, eval_time: 150s}
      - alertname: RumboRobotsWithoutPose
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Robots that are lost, or not yet found: 2."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_robot_silent_sensors{robot_id="r"}', values: 0x10 1x30}
    alert_rule_test:
      - {alertname: RumboSensorSilent, eval_time: 150s}
      - alertname: RumboSensorSilent
        eval_time: 9m
        exp_alerts:
          - exp_labels: {robot_id: r, severity: warning}
            exp_annotations: {summary: "A sensor of r has stopped."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_robot_diagnosis{robot_id="r",sensor="imu",fault="degrees"}', values: _x10 1x30}
    alert_rule_test:
      - {alertname: RumboRobotDiagnosed, eval_time: 150s}
      - alertname: RumboRobotDiagnosed
        eval_time: 9m
        exp_alerts:
          - exp_labels: {robot_id: r, sensor: imu, fault: degrees, severity: warning}
            exp_annotations: {summary: "imu of r has the fault degrees."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_robot_forward_scale_error{robot_id="r"}', values: 0.01x10 -0.06x30}
    alert_rule_test:
      - {alertname: RumboWheelsWorn, eval_time: 150s}
      - alertname: RumboWheelsWorn
        eval_time: 9m
        exp_alerts:
          - exp_labels: {robot_id: r, severity: warning}
            exp_annotations: {summary: "The wheels of r are over 5% off their described size."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_readings_dropped_total', values: 0x10 0+50x30}
      - {series: 'rumbo_readings_applied_total', values: 0+1000x41}
    alert_rule_test:
      - {alertname: RumboReadingsDropped, eval_time: 150s}
      - alertname: RumboReadingsDropped
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Over 1% of readings are dropped."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_batch_duration_seconds_bucket{instance="a", le="0.05"}', values: 0+100x10 1000+50x30}
      - {series: 'rumbo_batch_duration_seconds_bucket{instance="a", le="0.1"}', values: 0+100x41}
      - {series: 'rumbo_batch_duration_seconds_bucket{instance="a", le="+Inf"}', values: 0+100x41}
    alert_rule_test:
      - {alertname: RumboSlow, eval_time: 150s}
      - alertname: RumboSlow
        eval_time: 9m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations: {summary: "One batch in a hundred takes a over 50 ms."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_sessions{instance="a", status="TRACKING"}', values: 50x10 95x30}
      - {series: 'rumbo_sessions_limit{instance="a"}', values: 100x41}
    alert_rule_test:
      - {alertname: RumboNearlyFull, eval_time: 150s}
      - alertname: RumboNearlyFull
        eval_time: 9m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations: {summary: "a is within a tenth of --max-sessions."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_fleet_gone{instance="a", status="LOST"}', values: 0x10 1x30}
      - {series: 'rumbo_fleet_gone{instance="b", status="LOST"}', values: 0x10 1x30}
    alert_rule_test:
      - {alertname: RumboRobotsGoneWhileLost, eval_time: 150s}
      - alertname: RumboRobotsGoneWhileLost
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Robots that were lost when they were last heard: 1."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_load_ratio{instance="a"}', values: 0.5x10 0.78x30}
      - {series: 'rumbo_load_limit_ratio{instance="a"}', values: 0.8x41}
    alert_rule_test:
      - {alertname: RumboLoadHigh, eval_time: 150s}
      - alertname: RumboLoadHigh
        eval_time: 9m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations: {summary: "a is within a tenth of --max-load."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_load_refusals_total{instance="a"}', values: 0x10 1+5x30}
    alert_rule_test:
      - {alertname: RumboRefusingRobots, eval_time: 150s}
      - alertname: RumboRefusingRobots
        eval_time: 9m
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations: {summary: "a is too busy for new robots."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_credentials_current{instance="a"}', values: 1x10 0x30}
    alert_rule_test:
      - {alertname: RumboCredentialsStale, eval_time: 150s}
      - alertname: RumboCredentialsStale
        eval_time: 9m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations: {summary: "a could not reload its tokens or certificates. Its log says why."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_robot_stale{robot_id="r"}', values: 0x10 1x30}
    alert_rule_test:
      - {alertname: RumboRobotStale, eval_time: 150s}
      - alertname: RumboRobotStale
        eval_time: 9m
        exp_alerts:
          - exp_labels: {robot_id: r, severity: critical}
            exp_annotations: {summary: "r is connected, but sends nothing."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_robot_bound_meters{robot_id="r"}', values: 0.1x10 0.7x30}
    alert_rule_test:
      - {alertname: RumboBoundWide, eval_time: 150s}
      - alertname: RumboBoundWide
        eval_time: 9m
        exp_alerts:
          - exp_labels: {robot_id: r, severity: warning}
            exp_annotations: {summary: "r may be over 0.5 m off."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_robot_match_score{robot_id="r"}', values: 0.9x10 0.3x30}
    alert_rule_test:
      - {alertname: RumboFitPoor, eval_time: 150s}
      - alertname: RumboFitPoor
        eval_time: 9m
        exp_alerts:
          - exp_labels: {robot_id: r, severity: warning}
            exp_annotations: {summary: "Under half of what r sees fits its map."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_robot_dead_reckoning{robot_id="r"}', values: 0x10 1x30}
    alert_rule_test:
      - {alertname: RumboDeadReckoningLong, eval_time: 150s}
      - alertname: RumboDeadReckoningLong
        eval_time: 9m
        exp_alerts:
          - exp_labels: {robot_id: r, severity: warning}
            exp_annotations: {summary: "r has not been held to its map for a minute."}
  - interval: 15s
    input_series:
      - {series: 'rumbo_sessions_behind{instance="a"}', values: 0x10 1x30}
    alert_rule_test:
      - {alertname: RumboSessionsBehind, eval_time: 150s}
      - alertname: RumboSessionsBehind
        eval_time: 9m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations: {summary: "a cannot load a map's latest version, so its robots stay on an older one."}
