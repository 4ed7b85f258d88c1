description: Graphs composed at random from groups and edges, with rows enough to show every part.
generator: mixed
vary:
  n_variables: [[10, 30], [31, 100], [101, 400]]
seeds: 20
methods: [network]
draws_per_job: 10
