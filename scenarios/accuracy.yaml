# What does each algorithm pay in bytes for its error? Run `distinctly sweep accuracy`.
# All count as many random keys, with 30 seeds each. Left out are those that need a small
# universe, and karayel-proven, whose megabytes would squeeze the others into a corner.
processes: 1
stream:
  generate: {kind: sequential, length: 100_000, scatter: true}
sweep:
  vary:
    sketch.algorithm:
      [karayel, certified, pcsa, hyperloglog, ams, kmv, bjkst-bins, bjkst, adaptive-sampling, fr,
       knw, knw-l0, blasiok]
    sketch.epsilon: [0.05, 0.1, 0.2]
  repeats: 30
