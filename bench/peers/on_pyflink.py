"""The word count and the echo job on PyFlink, in its faster thread mode. Arguments: wordcount DATA_DIR, or echo PORT."""

import os
import sys

from pyflink.common import Configuration, Types, WatermarkStrategy
from pyflink.datastream import DataStream, FlatMapFunction, StreamExecutionEnvironment
from pyflink.datastream.connectors.file_system import FileSource, StreamFormat


class Checksum(FlatMapFunction):
    rows = total = 0

    def flat_map(self, pair):
        self.rows += 1
        self.total += pair[1]
        return []

    def close(self):
        os.write(1, f"rows={self.rows} sum={self.total}\n".encode())


config = Configuration()
config.set_string("python.execution-mode", "thread")
config.set_string("python.executable", sys.executable)
config.set_string("taskmanager.numberOfTaskSlots", "2")
config.set_string("python.state.cache-size", "100000")
env = StreamExecutionEnvironment.get_execution_environment(config)
env.set_parallelism(2)
if sys.argv[1] == "echo":
    lines = DataStream(env._j_stream_execution_environment.socketTextStream("127.0.0.1", int(sys.argv[2])))
    lines.key_by(lambda line: line, Types.STRING()).map(lambda line: f"echo {line}", Types.STRING()).print()
else:
    source = FileSource.for_record_stream_format(StreamFormat.text_line_format(), sys.argv[2] + "/words").build()
    pair_type = Types.TUPLE([Types.STRING(), Types.INT()])
    (
        env.from_source(source, WatermarkStrategy.no_watermarks(), "words")
        .flat_map(lambda line: [(word, 1) for word in line.lower().split(" ") if word], pair_type)
        .key_by(lambda pair: pair[0], Types.STRING())
        .reduce(lambda a, b: (a[0], a[1] + b[1]))
        .flat_map(Checksum(), Types.STRING())
        .print()
    )
print("Job Runtime:", env.execute().get_net_runtime(), "ms")
