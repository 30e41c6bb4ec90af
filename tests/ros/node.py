"""A stand-in for a node, which speaks the protocol of client/ros/src/protocol.h to a real bridge."""
import os
import queue
import socket
import struct
import subprocess
import threading


def sized(data):
    return struct.pack("=I", len(data)) + data


def typed(parameters):
    for name, value in parameters.items():
        yield name
        if isinstance(value, list):
            yield "l" + "\n".join(value) if all(isinstance(each, str) for each in value) else "?"
        elif isinstance(value, bool):
            yield f"b{value}".lower()
        else:
            yield {int: "i", float: "d", str: "s"}[type(value)] + str(value)


class Node:
    """`obey` gets each frame but the answers. `refusal` says why the bridge did not start, if it did not."""

    def __init__(self, parameters, obey=lambda *_: None, ros="1", kept=(), is_restart=False, wrapper=(), **environment):
        self._socket, theirs = socket.socketpair()
        with theirs:
            self.process = subprocess.Popen([*wrapper, os.environ["RUMBO_SERVER"], "--ros-node"], stdin=theirs,
                                            env={**os.environ, **environment})
        self._obey, self._answers = obey, queue.Queue()
        self._reader = threading.Thread(target=self._read)
        self._reader.start()
        self.refusal, *defaults = self.ask("start", "1", ros, "/a", "/a/amcl", str(int(is_restart)), *typed(parameters))
        self.defaults = dict(zip(defaults[::2], defaults[1::2]))
        for frame in kept:
            self.send(*frame)

    def send(self, *words):
        self._socket.sendall(sized(b"".join(sized(each.encode() if isinstance(each, str) else each) for each in words)))

    def ask(self, *words):
        self.send(*words)
        return [word.decode() for word in self._answers.get(timeout=60)]

    def change(self, **parameters):
        """Returns the refusal. With no parameter, it only waits until the bridge has taken all that was sent."""
        return self.ask("change", *typed(parameters))[0]

    def close(self):
        if self._socket.fileno() >= 0:
            self._socket.shutdown(socket.SHUT_WR)
            self._reader.join()
            self._socket.close()
        return self.process.wait()

    def _read(self):
        with self._socket.makefile("rb") as stream:
            try:
                while size := stream.read(4):
                    self._take(stream.read(*struct.unpack("=I", size)))
            except ConnectionResetError:  # It was killed.
                return

    def _take(self, data):
        words = []
        while data:
            end = 4 + struct.unpack("=I", data[:4])[0]
            words.append(data[4:end])
            data = data[end:]
        if words[0] == b"answer":
            self._answers.put(words[1:])
        else:
            self._obey(words[0].decode(), words[1].decode(), *words[2:])
