# Users in each hour, when half of the events take 30 s to arrive, and one in a hundred 2 h.
# Each hour is published a minute after its end, revised, and ends in the bytes of the batch count.
# See what a stream engine would say instead: --set window.late=drop
processes: 16
stream:
  generate: {kind: uniform, length: 216_000, distinct: 40_000}
  rate: 2.5
  delay: {median: 30s, p99: 2h}
window: {every: 1h, lateness: 1min}
topology: [star, binary]
network: {latency: 20ms, loss: 5%}
