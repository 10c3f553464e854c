"""The algorithms by name. A name is part of stored bytes."""

HOMES = {
    "karayel": "sketches.counters.karayel:Karayel",
    "karayel-proven": "sketches.papers.karayel.proven:KarayelProven",
    "certified": "sketches.counters.certified.sketch:Certified",
    "pcsa": "sketches.counters.pcsa:Pcsa",
    "hyperloglog": "sketches.counters.hyperloglog:HyperLogLog",
    "ams": "sketches.papers.survey.ams:Ams",
    "kmv": "sketches.papers.survey.kmv:Kmv",
    "bjkst-bins": "sketches.papers.survey.bjkst_bins:BjkstBins",
    "bjkst": "sketches.papers.survey.bjkst:Bjkst",
    "adaptive-sampling": "sketches.papers.survey.adaptive_sampling:AdaptiveSampling",
    "fr": "sketches.papers.survey.fr:Fr",
    "naive-storing": "sketches.papers.survey.naive_storing:NaiveStoring",
    "monte-carlo": "sketches.papers.survey.monte_carlo:MonteCarlo",
    "nsmc": "sketches.papers.survey.nsmc:Nsmc",
    "collision-sampling": "sketches.papers.survey.collision_sampling:CollisionSampling",
    "knw": "sketches.papers.knw.f0:Knw",
    "knw-l0": "sketches.papers.knw.l0:KnwL0",
    "blasiok": "sketches.papers.blasiok:Blasiok",
    "exact": "sketches.counters.exact:Exact",
}
