"""The word count and the echo job on Bytewax. Arguments: wordcount DATA_DIR, or echo PORT."""

import socket
import sys
from pathlib import Path

import bytewax.operators as op
from bytewax.connectors.files import DirSource
from bytewax.dataflow import Dataflow
from bytewax.inputs import DynamicSource, StatelessSourcePartition
from bytewax.outputs import DynamicSink, StatelessSinkPartition
from bytewax.testing import run_main


class Lines(DynamicSource, StatelessSourcePartition):
    def build(self, step_id, worker_index, worker_count):
        self.connection = socket.create_connection(("127.0.0.1", int(sys.argv[2])))
        self.connection.setblocking(False)
        self.rest = ""
        return self

    def next_batch(self):
        try:
            data = self.connection.recv(65536)
        except BlockingIOError:
            return []
        if not data:
            raise StopIteration
        *lines, self.rest = (self.rest + data.decode()).split("\n")
        return lines


class Each(DynamicSink, StatelessSinkPartition):
    def __init__(self, take):
        self.take = take

    def build(self, step_id, worker_index, worker_count):
        return self

    def write_batch(self, items):
        self.take(items)


def add(count, one):
    count = (count or 0) + one
    return count, count


def tally(counts):
    checksum[0] += len(counts)
    checksum[1] += sum(count for _, count in counts)


checksum = [0, 0]
flow = Dataflow("bench")
if sys.argv[1] == "echo":
    keyed = op.key_on("key", op.input("lines", flow, Lines()), lambda line: line)
    passed = op.stateful_map("pass", keyed, lambda _, line: (None, line))
    op.output("out", passed, Each(lambda pairs: [print(f"echo {line}", flush=True) for _, line in pairs]))
else:
    lines = op.input("lines", flow, DirSource(Path(sys.argv[2], "words")))
    pairs = op.flat_map("pairs", lines, lambda line: [(word, 1) for word in line.lower().split(" ") if word])
    op.output("out", op.stateful_map("counts", pairs, add), Each(tally))
run_main(flow)
print(f"rows={checksum[0]} sum={checksum[1]}")
