"""Keeping some of a table's rows."""

import re

import pytest

from pfopt import read
from tests.helpers import dense


@pytest.mark.parametrize(
    ("content", "where"),
    [
        ("user,floor,a,b\nann,2,1,2\ncy,3,9,9\nbo,2.0,1,3\n", "floor=2,2.0"),
        ("user,floor,a,b\nann,2.0,1,2\ncy,3,9,9\nbo,2.0,1,3\n", {"floor": 2}),
        ("user,a,b\nann,1,2\ncy,9,9\nbo,1,3\n", {"user": ["ANN", "bo"]}),
        ("who,what,day,n\nann,a,Mo,1\nann,b,Mo,2\nann,a,Tu,9\nbo,a,Mo,1\nbo,b,Mo,3\n", ["day=Mo"]),
        ('{"rates": [[1, 2], [9, 9], [1, 3]], "users": ["ann", "cy", "bo"], "channels": ["a", "b"]}', "1=ann,bo"),
    ],
)
def test_where(file, content, where):
    network = read(file(content, "table"), where=where)
    assert (dense(network.rates).tolist(), network.users) == ([[1, 2], [1, 3]], ("ann", "bo"))


@pytest.mark.parametrize(
    ("where", "message"),
    [
        (["floor"], "Give COLUMN=VALUE"),
        (["floor!=2"], "Give COLUMN=VALUE"),
        (["room=2"], '"room" is no single column'),
        (["floor=7"], 'no row has "7".*one of "2", "3"'),
        (["floor=2", "user=cy"], "at once"),
        (["floor=3"], 'line 3, column "a": -9 is negative'),
    ],
)
def test_a_bad_where(cli, file, where, message):
    run = cli("verify", file("user,floor,a\nann,2,1\ncy,3,-9\n"), *(f"--where={each}" for each in where))
    assert run.status == 2 and re.search(message, run.err)
