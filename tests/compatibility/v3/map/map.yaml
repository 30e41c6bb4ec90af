image: map.pgm
resolution: 0.05
origin: [-1, -1, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
walls: walls.csv
walls_version: 1
zones:
  - {name: "stock", kind: changing, polygon: [[6, 0.5], [7, 0.5], [7, 1]]}
  - {name: "door", kind: fixed, polygon: [[4, 4], [5, 4], [5, 5.2]]}
  - {name: "office", kind: excluded, polygon: [[5, 3], [7, 3], [7, 4]]}
stations:
  - {name: "lift", pose: [6, 2, 1.5]}
  - {name: "charger", pose: [3.001744256079796, 2.0004599247319503, 0.0010209315537781528], view: 2}
views: "views.csv"
weights: "weights.csv"
site_version: 1
