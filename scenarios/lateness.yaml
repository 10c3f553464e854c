# What does waiting buy? Run `distinctly sweep lateness`.
# Fewer revisions and fewer bytes, for later first answers. Every row ends in the same bytes.
processes: 16
stream:
  generate: {kind: uniform, length: 108_000, distinct: 20_000}
  rate: 2.5
  delay: {median: 10s, p99: 30min}
window: {every: 1h, lateness: 5min}
network: {latency: 20ms}
sweep:
  vary:
    window.lateness: [0s, 5min, 15min, 30min, 1h]
  repeats: 3
