Creator "a test"
graph [
  label "Bay [draft]"
  node [ id 0 label "Quay" Longitude 10.25 Latitude 53.5 ]
  node [ id 1 label "Fort" ]
  node [ id 2 label "Tour d'Écluse" ]
  node [ id 3 label "Tour d'Écluse" ]
  edge [ source 0 target 1 LinkSpeedRaw 1e+09 key 0 ]
  edge [ source 0 target 1 key 0 ]
  edge [ source 2 target 3 LinkSpeedRaw 500.0 ]
  edge [ source 3 target 3 ]
]
