"""Prints reference.tsv: libCacheSim 0.3.5's miss counts, with each request's first sector as an object.

Run it from the root of the repository, with `finufo` on the PATH.
"""

import struct
import subprocess
import tempfile

import libcachesim as lcs

print("file", "policy", "capacity", "requests", "misses", sep="\t")
for name in ["tests/traces/compile.csv.zst", "tests/traces/oltp.csv.zst"]:
    rows = [row.split(",") for row in subprocess.check_output(["finufo", "convert", name], text=True).splitlines()]
    ids = [int(row[2]) for row in rows if row[1:2] in (["R"], ["W"])]
    # Belady needs to know when each object is next used.
    next_use, records = {}, []
    for index in reversed(range(len(ids))):
        records.append(struct.pack("<IQIq", 0, ids[index], 1, next_use.get(ids[index], -1)))
        next_use[ids[index]] = index + 1
    with tempfile.NamedTemporaryFile() as trace:
        trace.write(b"".join(reversed(records)))
        trace.flush()
        for policy in ["FIFO", "LRU", "Clock", "LFU", "Sieve", "S3FIFO", "ARC", "Belady"]:
            for capacity in [64, 512, 2000]:
                reader = lcs.TraceReader(trace.name, lcs.TraceType.ORACLE_GENERAL_TRACE)
                miss_ratio, _ = getattr(lcs, policy)(capacity, hashpower=16).process_trace(reader)
                print(name, policy, capacity, len(ids), round(miss_ratio * len(ids)), sep="\t")
