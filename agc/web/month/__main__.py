"""`python -m agc.web.month FOLDER SECONDS MB`: one order, within limits, behind all else."""

import math
import os
import pickle
import resource
import sys
import tempfile
from contextlib import suppress
from pathlib import Path


def main(folder: Path, seconds: float, megabytes: int) -> None:
    os.nice(19)
    # The server ends it sooner. This holds if the server itself is killed.
    resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(2 * seconds),) * 2)
    resource.setrlimit(resource.RLIMIT_DATA, (megabytes << 20,) * 2)
    with suppress(OSError):  # If the machine runs out of memory, this goes and the service stays.
        Path("/proc/self/oom_score_adj").write_text("1000")
    # Arrow's own allocator reserves more than the limit, and each thread takes a stack from it.
    os.environ.update(
        ARROW_DEFAULT_MEMORY_POOL="system", OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1"
    )
    tempfile.tempdir = str(folder)

    from agc.web.month.orders import ANSWER_FILE, ORDER_FILE, UPLOADS
    from agc.web.month.work import answer

    os.chdir(folder / UPLOADS)  # So that messages name a file as its owner does.
    order = pickle.loads((folder / ORDER_FILE).read_bytes())
    (folder / ANSWER_FILE).write_bytes(pickle.dumps(answer(order, folder)))


if __name__ == "__main__":
    main(Path(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3]))
