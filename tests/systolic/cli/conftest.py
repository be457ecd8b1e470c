import json
from http.client import HTTPConnection

import pytest


@pytest.fixture
def ask(port):
    """Gives that server's reply, with its `body` read."""

    def ask(path, body=b"", method="POST", **headers):
        connection = HTTPConnection("127.0.0.1", port, timeout=60)
        try:
            connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body, headers)
            reply = connection.getresponse()
            reply.body = reply.read()
        finally:
            connection.close()
        if reply.headers.get_content_type() == "application/json":
            reply.body = json.loads(reply.body)
        return reply

    return ask
