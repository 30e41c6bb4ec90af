image: map.pgm
resolution: 0.05
origin: [-0.025, -0.025, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
error_m: 0.02
georeference:
  latitude_deg: 41.178
  longitude_deg: -8.595
  altitude_m: 100
  yaw_rad: 0.5
