"""A proxy on loopback before the tests' S3 server, for the answers that only Amazon or a bad network give."""

import http.client
import sys
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

LOST = "The request lands, and the connection drops before the answer"
LANDED_500 = "The request lands, and the answer is 500"
# As in the list of error codes of the Amazon S3 API Reference.
ARCHIVED = 403, "InvalidObjectState"
CONFLICT = 409, "ConditionalRequestConflict"
INTERNAL = 500, "InternalError"
UNAVAILABLE = 503, "ServiceUnavailable"


class LoopbackServer(ThreadingHTTPServer):
    """It serves in a thread, from `with` to its end."""

    def __init__(self, handler):
        super().__init__(("127.0.0.1", 0), handler)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class S3Proxy(LoopbackServer):
    def __init__(self, upstream):
        super().__init__(_Relay)
        self.upstream, self.rules, self.disturbed = urlsplit(upstream).netloc, [], 0
        self.endpoint = f"http://127.0.0.1:{self.server_port}"

    def handle_error(self, *request):
        if not isinstance(sys.exception(), ConnectionError):  # Clients are killed on purpose.
            super().handle_error(*request)

    def disturb(self, method, part_of_key, fault, times=1):
        self.rules.append((method, part_of_key, [fault] * times))

    def fault_for(self, method, key):
        for own_method, part, faults in self.rules:
            if faults and method == own_method and part in key:
                self.disturbed += 1
                return faults.pop()
        return None


class _Relay(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = self.server.fault_for(self.command, unquote(urlsplit(self.path).path))
        if isinstance(fault, tuple):
            return self.refuse(*fault)
        with closing(http.client.HTTPConnection(self.server.upstream, timeout=60)) as upstream:
            upstream.request(self.command, self.path, body, dict(self.headers))
            answer = upstream.getresponse()
            content = answer.read()
        if fault == LOST:
            self.close_connection = True
        elif fault == LANDED_500:
            self.refuse(*INTERNAL)
        else:
            self.answer(answer.status, dict(answer.getheaders()), content)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay

    def refuse(self, status, code):
        content = f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode()
        self.answer(status, {}, b"" if self.command == "HEAD" else content)

    def answer(self, status, headers, content):
        self.send_response_only(status)
        headers.pop("Transfer-Encoding", None)
        for name, value in ({"Content-Length": len(content)} | headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)
