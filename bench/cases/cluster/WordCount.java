import org.apache.flink.api.common.accumulators.LongCounter;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.connector.file.src.FileSource;
import org.apache.flink.connector.file.src.reader.TextLineInputFormat;
import org.apache.flink.core.fs.Path;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.legacy.RichSinkFunction;
import org.apache.flink.util.Collector;

/** The same job as word-count.ts. */
public class WordCount {
  public static void main(String[] args) throws Exception {
    var env = StreamExecutionEnvironment.getExecutionEnvironment();
    var files = FileSource.forRecordStreamFormat(new TextLineInputFormat(), new Path(args[0])).build();
    env.fromSource(files, WatermarkStrategy.noWatermarks(), "words")
        .flatMap((String line, Collector<Tuple2<String, Integer>> out) -> {
          for (String word : line.toLowerCase().split(" ")) out.collect(Tuple2.of(word, 1));
        })
        .returns(Types.TUPLE(Types.STRING, Types.INT))
        .keyBy(pair -> pair.f0)
        .sum(1)
        .addSink(new Total());
    env.execute("word count");
  }

  static class Total extends RichSinkFunction<Tuple2<String, Integer>> {
    final LongCounter total = new LongCounter();

    @Override
    public void open(OpenContext context) {
      getRuntimeContext().addAccumulator("total", total);
    }

    @Override
    public void invoke(Tuple2<String, Integer> pair, Context context) {
      total.add((long) pair.f1);
    }
  }
}
