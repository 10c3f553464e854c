# No tree and no leader: neighbours swap sketches over a lossy network until every process holds
# the same bytes. Each shard is merged many times over, which changes nothing.
processes: 64
stream:
  generate: {kind: zipf, length: 500_000, distinct: 50_000}
topology: [ring, grid, small-world, scale-free]
protocol: {mode: gossip}
network: {latency: 10ms, jitter: 5ms, loss: 10%}
faults:
  - {crash: 7, at: 200ms, restart: 1s}
