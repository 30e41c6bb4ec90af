version: 1
drive:
  type: mecanum
  wheel_radius_m: [0.071, 0.072, 0.073, 0.074]
  ticks_per_revolution: 2048
  track_m: 0.4
  wheelbase_m: 0.5
  counter_modulus: 4096
  wheel_variance_m2_per_m: 3e-5
  sideways_variance_m2_per_m: 4e-5
lidars:
  - mount: {x_m: 0.15, y_m: 0.01, yaw_rad: 0.5, upside_down: true}
    range_sigma_m: 0.02
    range_sigma_fraction: 0.035
    sweep_s: 0.1
    keep: {range_min_m: 0.2, range_max_m: 20, angle_min_rad: -2, angle_max_rad: 2}
imu:
  mount: {roll_rad: 1, pitch_rad: 0.25}
  gyro_noise_rad_per_sqrt_s: 0.002
sightings:
  mount: {x_m: 0.2, y_m: 0.3, yaw_rad: 0.4}
  range_sigma_m: 0.06
  bearing_sigma_rad: 0.03
