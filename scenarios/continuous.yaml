# Each process reads 10,000 elements a second and reports every half second.
# The root's running estimate trails the true count by the depth of the tree.
processes: 16
stream:
  generate: {kind: zipf, length: 1_000_000, distinct: 200_000}
topology: [star, binary]
protocol: {mode: continuous, interval: 500ms}
costs: {build_rate: 10_000}
network: {latency: 20ms, loss: 5%}
