import java.time.Duration;
import java.util.*;
import java.util.function.LongFunction;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.*;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.cep.CEP;
import org.apache.flink.cep.pattern.Pattern;
import org.apache.flink.cep.pattern.conditions.*;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.table.api.TableEnvironment;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.table.data.*;

/** {@code Workloads NAME N} runs a workload after a warm-up, and prints {@code ROWS CHECKSUM SECONDS}. */
public final class Workloads {
    private static final Duration TEN_SECONDS = Duration.ofSeconds(10);

    public static final class Event {
        public int key;
        public int value;
        public long time;

        static Event at(long index) {
            long z = (index + 1) * 0x9E3779B97F4A7C15L;
            z = (z ^ z >>> 30) * 0xBF58476D1CE4E5B9L;
            z = (z ^ z >>> 27) * 0x94D049BB133111EBL;
            long hash = z ^ z >>> 31;
            Event event = new Event();
            event.key = (int) ((hash & 0xFFFFFFFFL) % 10_000);
            event.value = (int) ((hash >>> 32) % 1000);
            event.time = index / 100;
            return event;
        }

        RowData row() {
            return GenericRowData.of(key, (long) value, TimestampData.fromEpochMillis(time));
        }
    }

    public static final class Totals {
        public long count;
        public long sum;
        public long max;
    }

    private static final class CountSumMax implements AggregateFunction<Event, Totals, Long> {
        @Override
        public Totals createAccumulator() {
            return new Totals();
        }

        @Override
        public Totals add(Event event, Totals totals) {
            totals.count++;
            totals.sum += event.value;
            totals.max = Math.max(totals.max, event.value);
            return totals;
        }

        @Override
        public Totals merge(Totals totals, Totals other) {
            totals.count += other.count;
            totals.sum += other.sum;
            totals.max = Math.max(totals.max, other.max);
            return totals;
        }

        @Override
        public Long getResult(Totals totals) {
            return totals.count + totals.sum + totals.max;
        }
    }

    private static final class LowWithinBudget extends IterativeCondition<Event> {
        @Override
        public boolean filter(Event event, Context<Event> context) throws Exception {
            if (event.value >= 500) return false;
            long sum = event.value;
            for (Event earlier : context.getEventsForPattern("lows")) sum += earlier.value;
            return sum <= 3000;
        }
    }

    private static <T> Iterator<T> generate(long count, LongFunction<T> make) {
        return new Iterator<>() {
            private long index;

            @Override public boolean hasNext() { return index < count; }
            @Override public T next() { return make.apply(index++); }
        };
    }

    private static DataStream<Event> events(StreamExecutionEnvironment env) {
        var watermarks = WatermarkStrategy.<Event>forMonotonousTimestamps().withTimestampAssigner((e, unused) -> e.time);
        var source = new PassSource<Event>(count -> generate(count, Event::at));
        return env.fromSource(source, watermarks, "events", Types.POJO(Event.class));
    }

    private static void tumble(StreamExecutionEnvironment env) throws Exception {
        events(env)
                .keyBy(e -> e.key, Types.INT)
                .window(TumblingEventTimeWindows.of(TEN_SECONDS))
                .aggregate(new CountSumMax())
                .sinkTo(TallySinks.ofChecksums());
        env.execute();
    }

    private static void query(StreamExecutionEnvironment env, String sql) throws Exception {
        TableEnvironment tables = StreamTableEnvironment.create(env);
        String columns = "k INT NOT NULL, v BIGINT NOT NULL, t TIMESTAMP(3), WATERMARK FOR t AS t - INTERVAL '0.001' SECOND";
        Connector.createTable(tables, "events", columns, new Connector.Scan(count -> generate(count, i -> Event.at(i).row())));
        Connector.run(tables, sql, TallySinks.Reading.WITHOUT_KEY);
    }

    /** No stage is strict, so events that none could accept are dropped before the shuffle. */
    private static void detect(StreamExecutionEnvironment env, FilterFunction<Event> relevant, Pattern<Event, ?> pattern)
            throws Exception {
        CEP.pattern(events(env).filter(relevant).keyBy(e -> e.key, Types.INT), pattern.within(TEN_SECONDS))
                .select(Workloads::sumOfValues, Types.LONG)
                .sinkTo(TallySinks.ofChecksums());
        env.execute();
    }

    private static long sumOfValues(Map<String, List<Event>> match) {
        long sum = 0;
        for (List<Event> stage : match.values()) for (Event event : stage) sum += event.value;
        return sum;
    }

    private static void run(String name, StreamExecutionEnvironment env) throws Exception {
        switch (name) {
            case "tumble" -> tumble(env);
            case "slide" -> query(env, """
                    SELECT k, COUNT(*), SUM(v)
                    FROM TABLE(HOP(TABLE events, DESCRIPTOR(t), INTERVAL '1' SECOND, INTERVAL '60' SECOND))
                    GROUP BY k, window_start, window_end""");
            case "distinct" -> query(env, "SELECT k, COUNT(*), SUM(v), COUNT(DISTINCT v) FROM events GROUP BY k");
            case "cep_seq" -> detect(env, e -> e.value >= 900 || e.value < 100 || e.value >= 450 && e.value <= 549,
                    Pattern.<Event>begin("high").where(SimpleCondition.of(e -> e.value >= 900))
                            .followedBy("low").where(SimpleCondition.of(e -> e.value < 100))
                            .followedBy("middle").where(SimpleCondition.of(e -> e.value >= 450 && e.value <= 549)));
            case "cep_sum" -> detect(env, e -> e.value >= 950 || e.value < 500,
                    Pattern.<Event>begin("high").where(SimpleCondition.of(e -> e.value >= 950))
                            .followedBy("lows").where(new LowWithinBudget()).oneOrMore()
                            .followedBy("peak").where(SimpleCondition.of(e -> e.value >= 990)));
            default -> throw new IllegalArgumentException("there is no workload " + name);
        }
    }

    public static void main(String[] args) throws Exception {
        long events = Long.parseLong(args[1]);
        Passes.plan(new Passes.Pass(events / 4), new Passes.Pass(events));
        run(args[0], Cluster.environment());
        System.out.println(Passes.outcome());
        System.exit(0);
    }
}
