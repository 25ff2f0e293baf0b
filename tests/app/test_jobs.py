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
    assert "The app stops a run after" in str(carried_out(lambda progress: 1).error)


def test_only_so_many_long_requests_run_at_once():
    def nested(depth):
        return carried_out(lambda _: nested(depth - 1) if depth else "ran", is_long=True)

    assert "busy" in str(nested(limits.MAX_LONG_JOBS).value.value.error)
    assert nested(limits.MAX_LONG_JOBS - 1).value.value == "ran"


def test_a_failure_is_logged_and_its_details_are_not_shown(caplog, tmp_path):
    request = carried_out(lambda _: (tmp_path / "gone.txt").read_text())
    assert str(request.error) == FAILED
    assert "gone.txt" in caplog.text
