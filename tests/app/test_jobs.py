import threading

from koplik.app import limits
from koplik.app.jobs import FAILED, Request


def carried_out(work, **more):
    request = Request(work, **more)
    request.carry_out()
    return request


def test_a_cancelled_request_stops_at_its_next_report():
    steps = []

    def work(progress):
        for step in range(5):
            steps.append(step)
            if step == 1:
                request.cancelled.set()
            progress(step, 5)

    request = Request(work)
    request.carry_out()
    assert (steps, request.error) == ([0, 1], None)


def test_a_request_that_runs_too_long_is_stopped(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SECONDS", -1)
    assert "The app stops work after" in str(carried_out(lambda progress: 1).error)


def test_long_requests_take_turns_and_one_that_waits_can_be_cancelled():
    started, ending = threading.Semaphore(0), threading.Event()

    def work(progress):
        started.release()
        return ending.wait(60)

    requests = [Request(work, is_long=True) for _ in range(limits.MAX_LONG_JOBS + 2)]
    *running, cancelled, last = [threading.Thread(target=one.carry_out) for one in requests]
    for thread in running:
        thread.start()
        started.acquire()
    requests[-2].cancelled.set()
    cancelled.start()
    cancelled.join()
    last.start()
    assert carried_out(lambda progress: "short").value == "short"
    ending.set()
    for thread in (*running, last):
        thread.join()
    assert [request.value for request in requests[-3:]] == [True, None, True]


def test_a_failure_is_logged_and_its_details_are_not_shown(caplog, tmp_path):
    request = carried_out(lambda _: (tmp_path / "gone.txt").read_text())
    assert str(request.error) == FAILED
    assert "gone.txt" in caplog.text
