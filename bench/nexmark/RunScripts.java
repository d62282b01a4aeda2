import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.table.api.TableEnvironment;
import org.apache.flink.table.api.TableResult;

/**
 * Runs scripts of one statement per line on an embedded Apache Flink, all in one JVM. What a script prints goes to
 * SCRIPT.out, and the runtime that Flink reports for its last statement, in milliseconds, to SCRIPT.ms.
 */
public class RunScripts {
  public static void main(String[] scripts) throws Exception {
    for (String script : scripts) {
      try (PrintStream out = new PrintStream(script + ".out")) {
        System.setOut(out);
        Files.writeString(Path.of(script + ".ms"), String.valueOf(run(Path.of(script))));
      }
      System.gc();
    }
    System.exit(0);
  }

  static long run(Path script) throws Exception {
    Configuration configuration = new Configuration();
    for (String key : new String[] {"rest.bind-address", "jobmanager.bind-host", "taskmanager.bind-host"}) {
      configuration.setString(key, "127.0.0.1");
    }
    configuration.setString("execution.attached", "true");
    TableEnvironment tables = null;
    TableResult last = null;
    for (String line : Files.readAllLines(script)) {
      if (line.startsWith("SET ")) {
        configuration.setString(line.split("'")[1], line.split("'")[3]);
        continue;
      }
      if (tables == null) tables = TableEnvironment.create(configuration);
      last = tables.executeSql(line.substring(0, line.length() - 1));
    }
    return last.getJobClient().orElseThrow().getJobExecutionResult().get().getNetRuntime();
  }
}
