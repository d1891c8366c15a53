import json


def result(cli, *arguments):
    run = cli("schedule", *arguments, "--json")
    assert run.status == 0, run.err
    return json.loads(run.out), run.err
