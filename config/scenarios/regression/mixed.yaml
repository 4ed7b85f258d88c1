description: Small graphs composed at random from groups and edges.
generator: mixed
n_variables: [10, 60]
seeds: 20
methods: [network]
