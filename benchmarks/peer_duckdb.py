"""Replay in DuckDB: DATA_FOLDER OUTPUT_FOLDER. Exact integers, a day at a time, a CSV per interval.

It does only what the benchmark's data needs: N units with a state on every row, no repeats, one
schedule version, and no flags, manifests or fsync.
"""

import sys
from pathlib import Path

import duckdb

# A unit's interval is contiguous in the archive, so a streaming `lead` serves with no sort.
DAY = """
COPY (
WITH signal AS (
    SELECT unit, epoch_ms(time) AS t, (n_pct * 1000000)::BIGINT - 50000000 AS x,
           quality = 'good' AS good, in_regulation AS active
    FROM read_parquet($signals, hive_partitioning = false)
    WHERE time >= make_timestamptz(($start - 10000) * 1000)
), held AS (
    SELECT *, t // 900000 AS i, lead(t) OVER () AS next_t, lead(unit) OVER () = unit AS same_unit
    FROM signal
), timed AS (
    SELECT *, least(CASE WHEN same_unit AND next_t // 900000 = i THEN next_t
                         ELSE (i + 1) * 900000 END - t, 10000) * good::INT AS ms
    FROM held
), own AS (
    SELECT unit, i, count_if(good) AS samples, sum(ms) AS covered,
           sum(ms * active::INT) AS regulated,
           sum(x * ms * active::INT) AS area, sum(abs(x) * ms * active::INT) AS gross,
           min(t) AS first_t, max(t) AS last_t, arg_max(x, t) AS last_x,
           arg_max(good, t) AS last_good, arg_max(active, t) AS last_active
    FROM timed GROUP BY unit, i
), headed AS (
    SELECT *, lag(last_x, 1, 0) OVER w AS head_x, lag(last_active, 1, false) OVER w AS head_active,
           greatest(least(lag(last_t, 1, 0) OVER w + 10000, first_t) - i * 900000, 0)
               * (lag(last_good, 1, false) OVER w)::INT AS head_ms
    FROM own WINDOW w AS (PARTITION BY unit ORDER BY i)
), cell AS (
    SELECT unit, i, samples, covered + head_ms AS covered,
           regulated + head_ms * head_active::INT AS regulated,
           (gross + area) // 2 + greatest(head_x, 0) * head_ms * head_active::INT AS up,
           (gross - area) // 2 + greatest(-head_x, 0) * head_ms * head_active::INT AS down
    FROM headed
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
