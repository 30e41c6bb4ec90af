drive:
  type: skid_steer
  wheel_radius_m: 0.1
  ticks_per_revolution: 1024
  track_m: 0.5
  effective_track_m: 0.7
