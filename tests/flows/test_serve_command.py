"""What `serve` refuses before it starts any server."""

import socket

import pytest


def test_an_unknown_time_zone_is_wrong_usage_with_a_suggestion(project):
    result = project.command("serve", "--cron", "0 7 * * *", "--timezone", "Madrid", status=2)
    assert "Did you mean 'Europe/Madrid'?" in result.stderr


def test_a_faulty_project_file_is_refused(project):
    project.configure(settings="frequenzy = 'Q'")
    assert "frequenzy" in project.command("serve", "--watch", status=1).stderr


@pytest.mark.slow
def test_a_faulty_schedule_and_a_port_in_use_are_refused(machine, project):
    project.save()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = ("--port", taken.getsockname()[1])
        faulty = machine.trimestra("serve", project, "--cron", "daily at 7", *port).ends(2)
        late = machine.trimestra("serve", project, *port).ends(1)
    assert "'daily at 7' is no cron schedule" in faulty.stderr
    assert f"The port {port[1]} cannot be used" in late.stderr
