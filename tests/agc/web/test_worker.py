import asyncio
import threading

import pytest

from agc.web.worker import MAX_JOBS, BusyError, Worker


@pytest.fixture
def worker():
    made = Worker("test")
    yield made
    made.close()


def test_a_job_runs_off_the_event_loop(worker):
    assert asyncio.run(worker.run(threading.get_ident, 30)) != threading.get_ident()


def test_a_jobs_own_timeout_is_not_taken_for_a_busy_worker(worker):
    def read():
        raise TimeoutError("the disk")

    with pytest.raises(TimeoutError, match="the disk"):
        asyncio.run(worker.run(read, 30))


def test_jobs_beyond_the_bound_are_refused_and_the_rest_are_done(worker):
    async def flood():
        release = threading.Event()
        jobs = [asyncio.create_task(worker.run(release.wait, 30)) for _ in range(MAX_JOBS + 3)]
        await asyncio.wait(jobs[MAX_JOBS:])
        release.set()
        return await asyncio.gather(*jobs, return_exceptions=True)

    assert list(map(type, asyncio.run(flood()))) == [bool] * MAX_JOBS + [BusyError] * 3


def test_a_job_that_was_given_up_is_never_started(worker):
    async def give_up():
        release, started = threading.Event(), []
        blocking = asyncio.create_task(worker.run(release.wait, 30))
        await asyncio.sleep(0)
        with pytest.raises(BusyError):
            await worker.run(lambda: started.append("late"), 0)
        await asyncio.sleep(0)
        release.set()
        await blocking
        return await worker.run(started.copy, 30)

    assert asyncio.run(give_up()) == []
