# Users of the last three hours, each hour, while a region is cut off and processes crash.
# No window waits more than 30 s for them. It names the shards that it lacks, and is revised later.
processes: 16
stream:
  generate: {kind: zipf, length: 216_000, distinct: 40_000}
  rate: 2.5
  delay: {median: 1s, p99: 20s}
window: {every: 1h, rolling: 3h, lateness: 1min, wait: 30s}
topology: [binary, chain]
network: {latency: 20ms, loss: 5%, duplicate: 2%, corrupt: 1%}
faults:
  - {partition: [8, 9, 10, 11, 12, 13, 14, 15], at: 4.5h, heal: 8.5h}
  - {crash: 1, at: 12.5h, restart: 14.2h}
  - {crash: 0, at: 18.7h, restart: 19.3h}
