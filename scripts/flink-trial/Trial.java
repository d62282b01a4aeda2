import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;
import org.apache.flink.table.api.TableEnvironment;
import org.apache.flink.types.Row;
import org.apache.flink.types.RowKind;
import org.apache.flink.util.ExceptionUtils;

/**
 * Evaluates SQL expressions. Each argument is the file of a suite, whose lines are: the time zone, the runtime mode, the
 * CREATE TABLE of t, a query that selects an INT key and then %s, and the expressions to put there. It prints lines of
 * tab-separated fields, which ask-flink.js reads.
 */
public class Trial {
  /** A job costs far more than an expression, so they run together, and a group that fails is halved. */
  private static final int GROUP = 16;
  private static final int HEAD = 4;

  private record Question(int number, String text, String type) {}

  private final TableEnvironment tables;
  private final List<String> lines;

  public static void main(String[] files) throws Exception {
    var options = Configuration.fromMap(Map.of(
        "rest.address", "127.0.0.1", "rest.bind-address", "127.0.0.1", "rest.bind-port", "0",
        "jobmanager.bind-host", "127.0.0.1", "taskmanager.bind-host", "127.0.0.1", "taskmanager.memory.managed.size", "512m"));
    var cluster = new MiniCluster(new MiniClusterConfiguration.Builder().setConfiguration(options).build());
    cluster.start();
    for (int suite = 0; suite < files.length; suite++) {
      var trial = new Trial(cluster.getRestAddress().get().getPort(), Files.readAllLines(Path.of(files[suite])));
      if (suite == 0) for (String name : trial.tables.listFunctions()) print("function", name);
      print("suite", "" + suite);
      trial.run();
    }
    System.exit(0);
  }

  private Trial(int port, List<String> lines) {
    this.lines = lines;
    tables = TableEnvironment.create(Configuration.fromMap(Map.of(
        "execution.target", "remote", "rest.address", "127.0.0.1", "rest.port", "" + port, "parallelism.default", "1",
        "table.local-time-zone", lines.get(0), "execution.runtime-mode", lines.get(1))));
    tables.executeSql(lines.get(2));
  }

  private String query(String expressions) {
    return lines.get(3).replace("%s", expressions);
  }

  private void run() {
    List<Question> valid = new ArrayList<>();
    for (int number = 0; number < lines.size() - HEAD; number++) {
      String text = lines.get(number + HEAD);
      try {
        var schema = tables.sqlQuery(query(text)).getResolvedSchema();
        valid.add(new Question(number, text, schema.getColumnDataTypes().get(1).getLogicalType().asSummaryString()));
      } catch (Throwable error) {
        refuse(number, error);
      }
    }
    for (int from = 0; from < valid.size(); from += GROUP) ask(valid.subList(from, Math.min(from + GROUP, valid.size())));
  }

  /** An answer is the final value of each key, in the order of the keys. */
  private void ask(List<Question> group) {
    String list = String.join(", ", group.stream().map(each -> each.text() + " AS c" + each.number()).toList());
    Map<Object, Row> rows = new TreeMap<>();
    try (var changes = tables.executeSql(query(list)).collect()) {
      while (changes.hasNext()) {
        Row row = changes.next();
        if (row.getKind() == RowKind.INSERT || row.getKind() == RowKind.UPDATE_AFTER) rows.put(row.getField(0), row);
        else rows.remove(row.getField(0));
      }
    } catch (Throwable error) {
      if (group.size() == 1) {
        refuse(group.get(0).number(), error);
        return;
      }
      ask(group.subList(0, group.size() / 2));
      ask(group.subList(group.size() / 2, group.size()));
      return;
    }
    for (int at = 0; at < group.size(); at++) {
      List<String> values = new ArrayList<>();
      for (Row row : rows.values()) values.add(shown(row.getField(at + 1)));
      print("answer", "" + group.get(at).number(), group.get(at).type(), String.join("; ", values));
    }
  }

  private static String shown(Object value) {
    String row = Row.of(new Object[] {value}).toString();
    return row.substring("+I[".length(), row.length() - 1);
  }

  private static void refuse(int number, Throwable error) {
    Throwable cause = ExceptionUtils.findThrowable(error, each -> each.getCause() == null).orElse(error);
    print("refusal", "" + number, cause.toString().lines().findFirst().orElse(""));
  }

  private static void print(String... fields) {
    System.out.println(String.join("\t", List.of(fields).stream().map(Trial::escaped).toList()));
  }

  private static String escaped(String text) {
    return text.replace("%", "%25").replace("\t", "%09").replace("\n", "%0A").replace("\r", "%0D");
  }
}
