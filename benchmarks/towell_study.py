"""Rerun the 13 scenarios of Towell (2023) with Wald, profile and BCa intervals, and keep the table.

    python benchmarks/towell_study.py [--replicates N] [--jobs N] [--checkpoints FOLDER] [--output FILE]

A run that is stopped resumes from its checkpoints. Delete them after any change to the fitter.
"""

import argparse
from pathlib import Path

import pandas as pd

import symrel as sr

SHAPES = (1.2576, 1.1635, 1.1308, 1.1802, 1.2034)
SCALES = (994.3661, 908.9458, 840.1141, 940.1342, 923.1631)
REPLICATES = 200

# (n, mask, censoring quantile): BCa coverage of shapes and of scales in the replicates that Towell published.
TOWELL = {
    (50, 0.215, 0.825): (0.899, 0.947),
    (100, 0.215, 0.825): (0.918, 0.949),
    (250, 0.215, 0.825): (0.930, 0.944),
    (500, 0.215, 0.825): (0.941, 0.948),
    (90, 0.1, 0.825): (0.918, 0.943),
    (90, 0.25, 0.825): (0.901, 0.947),
    (90, 0.4, 0.825): (0.900, 0.952),
    (90, 0.55, 0.825): (0.870, 0.921),
    (90, 0.7, 0.825): (0.847, 0.899),
    (90, 0.215, 0.6): (0.896, 0.939),
    (90, 0.215, 0.7125): (0.906, 0.939),
    (90, 0.215, 0.9): (0.916, 0.952),
    (90, 0.215, 1.0): (0.921, 0.945),
}


def coverage_table(replicates, jobs, folder):
    system = sr.series([sr.Weibull(shape, scale) for shape, scale in zip(SHAPES, SCALES, strict=True)])
    tables = []
    for (n, mask, quantile), published in TOWELL.items():
        checkpoint = folder / f"n{n}-mask{mask}-quantile{quantile}.jsonl"
        table = sr.study(system, n, mask, quantile, replicates, n_jobs=jobs, checkpoint=checkpoint).pooled
        theirs = dict(zip(("beta", "eta"), published, strict=True))
        tables.append(table.assign(towell_bca=table["parameter"].map(theirs)))
    return pd.concat(tables, ignore_index=True).round(4)


def main():
    here = Path(__file__).parent
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replicates", type=int, default=REPLICATES)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--checkpoints", type=Path, default=here.parent / "build" / "coverage")
    parser.add_argument(
        "--output", type=Path, default=here.parent / "symrel" / "data" / "towell_coverage.csv"
    )
    options = parser.parse_args()
    table = coverage_table(options.replicates, options.jobs, options.checkpoints)
    table.to_csv(options.output, index=False, lineterminator="\n")
    scenario = ["n", "mask", "censor_quantile"]
    print(table.pivot_table("coverage", scenario, ["method", "parameter"], sort=False).round(3).to_string())


if __name__ == "__main__":
    main()
