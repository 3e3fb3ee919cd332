"""An editor's side of the protocol, written without pygls."""

import json
import os
import re
import select
import subprocess
import sys
from pathlib import Path

PATIENCE = 120
CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


class Client:
    """Starts a server. Any byte on its output that is not part of a message fails an assertion."""

    def __init__(self, *flags, encoding="utf-16", is_modern=True, **details):
        command = [sys.executable, "-m", "cloop", "server", *flags]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen(command, **pipes, **details)
        self.encoding, self.inbox, self._unread, self._last_id = encoding, [], b"", 0
        capabilities = {"general": {"positionEncodings": [encoding]}}
        if is_modern:
            capabilities["workspace"] = {"workspaceEdit": {"documentChanges": True}}
            capabilities["textDocument"] = {"hover": {"contentFormat": ["markdown"]}}
        answer = self.request("initialize", processId=None, rootUri=None, capabilities=capabilities)
        assert answer["capabilities"]["positionEncoding"] == encoding
        self.notify("initialized")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self.process:
            try:
                if self.process.poll() is None:
                    self.request("shutdown")
                    self.notify("exit")
                    assert self.process.wait(PATIENCE) == 0
            finally:
                self.process.kill()

    def send(self, **message):
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
        self.process.stdin.flush()

    def notify(self, method, **params):
        self.send(method=method, **({} if method == "exit" else {"params": params}))

    def ask(self, method, **params):
        self._last_id += 1
        self.send(id=self._last_id, method=method, **({"params": params} if params else {}))
        return self._last_id

    def answer(self, number):
        return self.wait(lambda message: "method" not in message and message["id"] == number)

    def request(self, method, **params):
        answer = self.answer(self.ask(method, **params))
        assert "error" not in answer, answer
        return answer["result"]

    def wait(self, is_wanted):
        """Take the first such message, whether it has come or is yet to."""
        while not (found := next(filter(is_wanted, self.inbox), None)):
            self.inbox.append(self._receive())
        self.inbox.remove(found)
        return found

    def told(self, method="window/showMessage"):
        return self.wait(lambda message: message.get("method") == method)["params"]["message"]

    def _receive(self):
        while b"\r\n\r\n" not in self._unread:
            self._read()
        head, _, self._unread = self._unread.partition(b"\r\n\r\n")
        size = re.fullmatch(rb"Content-Length: (\d+)(\r\nContent-Type: .*)?", head)
        assert size, head
        while len(self._unread) < int(size[1]):
            self._read()
        body, self._unread = self._unread[: int(size[1])], self._unread[int(size[1]) :]
        return json.loads(body)

    def _read(self):
        assert select.select([self.process.stdout], [], [], PATIENCE)[0], self.inbox
        block = os.read(self.process.stdout.fileno(), 1 << 16)
        assert block, "the server has ended"
        self._unread += block


class Document:
    """A text that is open in the client, and is never written to its `path`."""

    def __init__(self, client, path, text):
        self.client, self.uri, self.text, self.version = client, Path(path).as_uri(), text, 1
        self.name = {"uri": self.uri}
        item = self.name | {"languageId": "c", "version": 1, "text": text}
        client.notify("textDocument/didOpen", textDocument=item)

    def change(self, text):
        self.text, self.version = text, self.version + 1
        name = self.name | {"version": self.version}
        changes = [{"text": text}]
        self.client.notify("textDocument/didChange", textDocument=name, contentChanges=changes)

    def save(self):
        self.client.notify("textDocument/didSave", textDocument=self.name)

    def position(self, words):
        lines = re.split(r"\r\n?|\n", self.text[: self.text.index(words)])
        codec, width = CODECS[self.client.encoding]
        return {"line": len(lines) - 1, "character": len(lines[-1].encode(codec)) // width}

    def offset(self, position):
        starts = [0, *(each.end() for each in re.finditer(r"\r\n?|\n", self.text))]
        start, (codec, width) = starts[position["line"]], CODECS[self.client.encoding]
        before = self.text[start:].encode(codec)[: position["character"] * width].decode(codec)
        assert not re.search("[\r\n]", before)
        return start + len(before)

    def text_in(self, span):
        return self.text[self.offset(span["start"]) : self.offset(span["end"])]

    def diagnostics(self):
        """The next diagnostics that are published for this version."""
        wanted = self.name | {"version": self.version}
        message = self.client.wait(lambda x: wanted.items() <= x.get("params", {}).items())
        return message["params"]["diagnostics"]

    def hover(self, words):
        place = {"textDocument": self.name, "position": self.position(words)}
        answer = self.client.request("textDocument/hover", **place)
        return answer and answer["contents"]["value"]

    def actions(self, words, **context):
        span = dict.fromkeys(("start", "end"), self.position(words))
        context["diagnostics"] = []
        found = self.client.request(
            "textDocument/codeAction", textDocument=self.name, range=span, context=context
        )
        return {action["title"]: action["command"] for action in found}

    def run(self, action):
        name, arguments = action["command"], action["arguments"]
        self.client.request("workspace/executeCommand", command=name, arguments=arguments)

    def apply(self, words, title):
        """Choose an action and make its edits. Returns what each replaced, and by what."""
        self.run(self.actions(words)[title])
        message = self.client.wait(lambda x: x.get("method") == "workspace/applyEdit")
        match message["params"]["edit"]:
            case {"documentChanges": [{"textDocument": name, "edits": edits}]}:
                assert name == self.name | {"version": self.version}
            case edit:
                edits = edit["changes"][self.uri]
        text, made = self.text, [(self.text_in(x["range"]), x["newText"]) for x in edits]
        for edit in reversed(edits):
            start, end = (self.offset(edit["range"][side]) for side in ("start", "end"))
            text = text[:start] + edit["newText"] + text[end:]
        self.client.send(id=message["id"], result={"applied": True})
        self.change(text)
        return made
