import java.io.Serializable;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.flink.table.api.TableEnvironment;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.table.annotation.DataTypeHint;
import org.apache.flink.table.data.*;
import org.apache.flink.table.functions.*;

/**
 * {@code Nexmark DUMP ANSWERS CHECKED N QUERY...} runs queries on what {@code stream-nexmark dump} wrote. For each it
 * writes the changelog of the first CHECKED events to ANSWERS, warms up, and times N events. It prints
 * {@code QUERY ROWS CHECKSUM SECONDS}, or {@code QUERY failed REASON}.
 */
public final class Nexmark {
    /** The generator repeats a round of 50 events, in which a table has {@code share} rows from {@code place} on. */
    private record Input(String name, int place, int share, String columns) implements Serializable {
        long rowsAmongFirst(long events) {
            return events / 50 * share + Math.max(0, Math.min(share, events % 50 - place));
        }
    }

    private static final List<Input> INPUTS = List.of(
            new Input("person", 0, 1, "id BIGINT, name STRING, email_address STRING, credit_card STRING, city STRING,"
                    + " state STRING, date_time TIMESTAMP(3), extra STRING"),
            new Input("auction", 1, 3, "id BIGINT, item_name STRING, description STRING, initial_bid BIGINT,"
                    + " reserve BIGINT, date_time TIMESTAMP(3), expires TIMESTAMP(3), seller BIGINT, category BIGINT,"
                    + " extra STRING"),
            new Input("bid", 4, 46, "auction BIGINT, bidder BIGINT, price BIGINT, channel STRING, url STRING,"
                    + " date_time TIMESTAMP(3), extra STRING"));
    private static final String WATERMARK = "WATERMARK FOR date_time AS date_time - INTERVAL '4' SECOND";
    private static final Map<String, HeldRows> HELD = new ConcurrentHashMap<>();
    private static final Map<Long, List<RowData>> LABELS = new HashMap<>();

    public static final class CountChar extends ScalarFunction {
        public long eval(@DataTypeHint("STRING") StringData text, @DataTypeHint("STRING") StringData character) {
            byte wanted = character.toBytes()[0];
            long count = 0;
            for (byte found : text.toBytes()) if (found == wanted) count++;
            return count;
        }
    }

    public static final class Labels extends LookupFunction {
        @Override
        public Collection<RowData> lookup(RowData key) {
            return LABELS.getOrDefault(key.getLong(0), List.of());
        }
    }

    private static void load(Path dump) throws Exception {
        for (Input input : INPUTS) {
            List<String> types = Arrays.stream(input.columns().split(", ")).map(column -> column.split(" ")[1]).toList();
            HELD.put(input.name(), new HeldRows(dump.resolve(input.name() + ".tsv"), types));
        }
        for (String line : Files.readAllLines(dump.resolve("side_input.tsv"))) {
            String[] cells = line.split("\t");
            long id = Long.parseLong(cells[0]);
            LABELS.put(id, List.of(GenericRowData.of(id, StringData.fromString(cells[1]))));
        }
    }

    private static TableEnvironment tables() {
        TableEnvironment env = StreamTableEnvironment.create(Cluster.environment());
        for (Input input : INPUTS) {
            String columns = (input.columns() + "," + WATERMARK).replace(",", " NOT NULL,");
            var scan = new Connector.Scan(events -> HELD.get(input.name()).first(input.rowsAmongFirst(events)));
            Connector.createTable(env, input.name(), columns, scan);
        }
        Connector.createTable(env, "side_input", "id BIGINT NOT NULL, label STRING NOT NULL", new Connector.Lookup(new Labels()));
        env.createTemporarySystemFunction("count_char", CountChar.class);
        return env;
    }

    public static void main(String[] args) throws Exception {
        Path dump = Path.of(args[0]), answers = Path.of(args[1]);
        long checked = Long.parseLong(args[2]), events = Long.parseLong(args[3]);
        load(dump);
        for (String query : List.of(args).subList(4, args.length)) {
            String sql = Files.readString(dump.resolve(query + ".sql"));
            Passes.plan(
                    new Passes.Pass(checked, answers.resolve(query + ".tsv")),
                    new Passes.Pass(events / 3),
                    new Passes.Pass(events));
            try {
                // Flink 2.3 plans q9 as if it only added rows, and so never retracts a beaten bid.
                var reading = query.equals("q9") ? TallySinks.Reading.UPSERTS : TallySinks.Reading.WHOLE_ROWS;
                Connector.run(tables(), sql, reading);
                System.out.println(query + " " + Passes.outcome());
            } catch (Exception failure) {
                System.out.println(query + " failed " + Cluster.rootCause(failure));
            }
        }
        System.exit(0);
    }
}
