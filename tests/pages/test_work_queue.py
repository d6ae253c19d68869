import threading

import pytest

from pages.parts.state.work_queue import QueueFullError, WorkQueue


def test_jobs_run_one_at_a_time_in_the_order_in_which_they_came():
    queue = WorkQueue(max_running=1, max_waiting=3)
    events = []
    first_told = []

    def job(name, is_waiting):
        def told(n_ahead):
            if not is_waiting.is_set():
                first_told.append(n_ahead)
                is_waiting.set()

        with queue.turn(told):
            events.append(f"{name} starts")
            events.append(f"{name} ends")

    threads = []
    with queue.turn(pytest.fail):
        for name in "abc":
            is_waiting = threading.Event()
            threads.append(threading.Thread(target=job, args=(name, is_waiting)))
            threads[-1].start()
            assert is_waiting.wait(30)
        with pytest.raises(QueueFullError), queue.turn(pytest.fail):
            pass
        assert events == []
    for thread in threads:
        thread.join()
    assert first_told == [1, 2, 3]
    assert events == [f"{name} {event}" for name in "abc" for event in ("starts", "ends")]


def test_a_job_that_fails_or_leaves_gives_up_its_place():
    def leave(_n_ahead):
        raise KeyboardInterrupt

    queue = WorkQueue(max_running=1, max_waiting=1)
    with pytest.raises(ZeroDivisionError), queue.turn(pytest.fail):
        for _ in range(2):  # the second would find the queue full, had the first kept its place
            with pytest.raises(KeyboardInterrupt), queue.turn(leave):
                pass
        raise ZeroDivisionError
    with queue.turn(pytest.fail):
        pass
