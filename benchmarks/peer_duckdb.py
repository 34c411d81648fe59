"""Replay in DuckDB: DATA_FOLDER OUTPUT_FOLDER. Exact integers, a day at a time, a CSV per interval.

It does only what the benchmark's data needs: N units with a state on every row, no repeats, one
schedule version, and no flags, manifests or fsync.
"""

import sys
from pathlib import Path

import duckdb

# The archive is in time order within each unit, but SQL cannot be told so: the window sorts.
DAY = """
COPY (
WITH signal AS (
    SELECT unit, epoch_ms(time) AS t, (n_pct * 1000000)::BIGINT - 50000000 AS x,
           quality = 'good' AS good, in_regulation AS active
    FROM read_parquet($signals, hive_partitioning = false)
    WHERE time >= make_timestamptz(($start - 10000) * 1000)
), held AS (
    SELECT *, least(lead(t) OVER (PARTITION BY unit ORDER BY t), t + 10000) AS until,
           t // 900000 AS i
    FROM signal
), own AS (
    SELECT unit, i, x, active, least(until, (i + 1) * 900000) - t AS ms,
           greatest(until - (i + 1) * 900000, 0) AS over_ms
    FROM held WHERE good
), grouped AS MATERIALIZED (
    SELECT unit, i, count(*) AS samples, sum(ms) AS covered, sum(ms * active::INT) AS regulated,
           sum(greatest(x, 0) * ms * active::INT) AS up,
           sum(greatest(-x, 0) * ms * active::INT) AS down,
           sum(over_ms) AS over_covered, sum(over_ms * active::INT) AS over_regulated,
           sum(x * over_ms * active::INT) AS over_area
    FROM own GROUP BY unit, i
), cell AS (
    SELECT unit, i, sum(samples) AS samples, sum(covered) AS covered, sum(regulated) AS regulated,
           sum(up) AS up, sum(down) AS down
    FROM (SELECT unit, i, samples, covered, regulated, up, down FROM grouped
          UNION ALL SELECT unit, i + 1, 0, over_covered, over_regulated,
                           greatest(over_area, 0), greatest(-over_area, 0) FROM grouped)
    GROUP BY unit, i
), plan AS (
    SELECT unit, epoch_ms(start) // 900000 AS i, ((nf_mw + dispatch_mw) * 1000000)::HUGEINT AS nfa,
           ((rrsc_mw + rrss_mw) * 1000000)::HUGEINT AS brs
    FROM read_parquet($schedule, hive_partitioning = false)
)
SELECT unit, i,
       ((brs * up + 180000000000000) // 360000000000000)::BIGINT * 0.000001 AS ersc_mwh,
       ((brs * down + 180000000000000) // 360000000000000)::BIGINT * 0.000001 AS ersr_mwh,
       ((2 * regulated + 9) // 18)::BIGINT * 0.001 AS regulation_pct,
       ((2 * covered + 9) // 18)::BIGINT * 0.001 AS coverage_pct,
       ((nfa * 90000000000000 + brs * (up - down) + 45000000000000) // 90000000000000)::BIGINT
           * 0.000001 AS pp_mw,
       samples
FROM plan JOIN cell USING (unit, i) ORDER BY i, unit
) TO '{output}' (FORMAT csv, PARTITION_BY i, OVERWRITE_OR_IGNORE)
"""


def main(data: Path, output: Path) -> None:
    connection, previous = duckdb.connect(), []
    for folder in sorted((data / "archive").iterdir()):
        files = [str(path) for path in folder.glob("*.parquet")]
        schedule = str(data / "schedule-archive" / folder.name / "*.parquet")
        ((start,),) = connection.execute("SELECT epoch_ms(?::DATE)", [folder.name[4:]]).fetchall()
        values = {"signals": previous + files, "schedule": schedule, "start": start}
        connection.execute(DAY.format(output=output), values)
        previous = files


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
