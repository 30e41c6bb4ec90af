version: 1
imu:
  gyro_scale: 1.02
tracking:
  bound_m: 0.2
  bound_rad: 0.1
