"""Writes DuckDB's answer to the example's query: python3 hours.py FLIGHTS.csv HOURS.csv"""

import sys

import duckdb

flights, hours = sys.argv[1:]
query = """
    SELECT origin, epoch_ms(time_hour) AS start, count(*) AS departures,
           count(DISTINCT carrier) AS carriers, sum(dep_delay * distance) // sum(distance) AS delay
    FROM read_csv($flights, nullstr = 'NA')
    WHERE dep_delay IS NOT NULL
    GROUP BY ALL ORDER BY origin, start
"""
duckdb.sql(query, params={"flights": flights}).write_csv(hours)
