version: 1
drive:
  type: ackermann
  wheel_radius_m: 0.1
  ticks_per_revolution: 1024
  wheelbase_m: 0.9
  steering_offset_rad: 0.02
lidars:
  - time_offset_s: 0.01
imu:
  time_offset_s: 0.02
sightings:
  time_offset_s: 0.03
odometry:
  time_offset_s: -0.04
  position_variance_m2_per_m: 1e-4
  yaw_variance_rad2_per_m: 2e-4
  yaw_variance_rad2_per_rad: 4e-4
fixes:
  - mount: {x_m: 0.1, y_m: 0.2, yaw_rad: 0.3}
    position_sigma_m: 0.5
    yaw_sigma_rad: 0.1
    time_offset_s: 0.05
