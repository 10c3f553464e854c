# No simulated network, so this also runs for real: `distinctly run dask --engine dask`.
# Worker processes then build and merge the sketches, and end in the simulator's bytes.
processes: 16
stream:
  generate: {kind: zipf, length: 1_000_000, distinct: 100_000}
topology: [star, chain, binary, random]
