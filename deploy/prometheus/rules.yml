groups:
  - name: rumbo
    rules:
      - alert: RumboDown
        expr: up{job="rumbo"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
      - alert: RumboStoreDown
        expr: rumbo_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} serves robots, but saves nothing."
      - alert: RumboCheckpointRefused
        expr: increase(rumbo_refusals_total{code="DATA_LOSS"}[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "A map is corrupt. The log of {{ $labels.instance }} names it."
      - alert: RumboRobotsWithoutPose
        expr: sum(rumbo_sessions{status=~"LOST|SEARCHING"}) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Robots that are lost, or not yet found: {{ $value }}."
      - alert: RumboRobotsGoneWhileLost
        # Every replica counts the whole fleet.
        expr: max(rumbo_fleet_gone{status="LOST"}) > 0
        labels: {severity: warning}
        annotations:
          summary: "Robots that were lost when they were last heard: {{ $value }}."
      - alert: RumboRobotStale
        expr: rumbo_robot_stale > 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.robot_id }} is connected, but sends nothing."
      - alert: RumboBoundWide
        expr: rumbo_robot_bound_meters > 0.5 < 10000
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.robot_id }} may be over 0.5 m off."
      - alert: RumboFitPoor
        expr: avg_over_time(rumbo_robot_match_score[1m]) > 0 < 0.5
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Under half of what {{ $labels.robot_id }} sees fits its map."
      - alert: RumboDeadReckoningLong
        expr: rumbo_robot_dead_reckoning > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.robot_id }} has not been held to its map for a minute."
      - alert: RumboSessionsBehind
        expr: rumbo_sessions_behind > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot load a map's latest version, so its robots stay on an older one."
      - alert: RumboSensorSilent
        expr: rumbo_robot_silent_sensors > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "A sensor of {{ $labels.robot_id }} has stopped."
      - alert: RumboRobotDiagnosed
        expr: rumbo_robot_diagnosis > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.sensor }} of {{ $labels.robot_id }} has the fault {{ $labels.fault }}."
      - alert: RumboWheelsWorn
        expr: abs(rumbo_robot_forward_scale_error) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The wheels of {{ $labels.robot_id }} are over 5% off their described size."
      - alert: RumboReadingsDropped
        expr: sum(rate(rumbo_readings_dropped_total[2m])) > 0.01 * sum(rate(rumbo_readings_applied_total[2m]))
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of readings are dropped."
      - alert: RumboSlow
        expr: histogram_quantile(0.99, sum by (instance, le) (rate(rumbo_batch_duration_seconds_bucket[2m]))) > 0.05
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "One batch in a hundred takes {{ $labels.instance }} over 50 ms."
      - alert: RumboNearlyFull
        expr: sum by (instance) (rumbo_sessions) > 0.9 * sum by (instance) (rumbo_sessions_limit)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is within a tenth of --max-sessions."
      - alert: RumboLoadHigh
        expr: rumbo_load_ratio > 0.9 * rumbo_load_limit_ratio
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is within a tenth of --max-load."
      - alert: RumboRefusingRobots
        expr: increase(rumbo_load_refusals_total[2m]) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is too busy for new robots."
      - alert: RumboCredentialsStale
        expr: rumbo_credentials_current == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} could not reload its tokens or certificates. Its log says why."
