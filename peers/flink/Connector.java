import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.configuration.ConfigOptions;
import org.apache.flink.table.api.*;
import org.apache.flink.table.connector.ChangelogMode;
import org.apache.flink.table.connector.sink.*;
import org.apache.flink.table.connector.source.*;
import org.apache.flink.table.connector.source.lookup.LookupFunctionProvider;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.factories.*;
import org.apache.flink.table.functions.LookupFunction;
import org.apache.flink.table.types.logical.LogicalType;

/** Gives SQL its sources and its sink in Flink's internal row format, so that nothing is converted. */
public final class Connector implements DynamicTableSourceFactory, DynamicTableSinkFactory {
    private static final String ID = "benchmark";
    private static final ConfigOption<TallySinks.Reading> READING =
            ConfigOptions.key("reading").enumType(TallySinks.Reading.class).noDefaultValue();
    private static final Map<String, DynamicTableSource> SOURCES = new ConcurrentHashMap<>();

    static void createTable(TableEnvironment env, String name, String columns, DynamicTableSource source) {
        SOURCES.put(name, source);
        env.executeSql("CREATE TABLE %s (%s) WITH ('connector' = '%s')".formatted(name, columns, ID));
    }

    /** Runs a query into {@link TallySinks#ofChanges}, until its last pass has ended. */
    static void run(TableEnvironment env, String sql, TallySinks.Reading reading) throws Exception {
        env.sqlQuery(sql).executeInsert(TableDescriptor.forConnector(ID).option(READING, reading).build()).await();
    }

    record Scan(PassSource.Records<RowData> rows) implements ScanTableSource {
        @Override
        public ScanRuntimeProvider getScanRuntimeProvider(ScanContext context) {
            return SourceProvider.of(new PassSource<>(rows));
        }

        @Override public ChangelogMode getChangelogMode() { return ChangelogMode.insertOnly(); }
        @Override public DynamicTableSource copy() { return this; }
        @Override public String asSummaryString() { return ID; }
    }

    record Lookup(LookupFunction function) implements LookupTableSource {
        @Override
        public LookupRuntimeProvider getLookupRuntimeProvider(LookupContext context) {
            return LookupFunctionProvider.of(function);
        }

        @Override public DynamicTableSource copy() { return this; }
        @Override public String asSummaryString() { return ID; }
    }

    private record Tally(LogicalType[] columns, TallySinks.Reading reading) implements DynamicTableSink {
        @Override
        public SinkRuntimeProvider getSinkRuntimeProvider(DynamicTableSink.Context context) {
            return SinkV2Provider.of(TallySinks.ofChanges(columns, reading));
        }

        @Override public ChangelogMode getChangelogMode(ChangelogMode requested) { return ChangelogMode.all(); }
        @Override public DynamicTableSink copy() { return this; }
        @Override public String asSummaryString() { return ID; }
    }

    @Override
    public DynamicTableSource createDynamicTableSource(DynamicTableFactory.Context context) {
        return SOURCES.get(context.getObjectIdentifier().getObjectName());
    }

    @Override
    public DynamicTableSink createDynamicTableSink(DynamicTableFactory.Context context) {
        List<LogicalType> columns = context.getPhysicalRowDataType().getLogicalType().getChildren();
        TallySinks.Reading reading = FactoryUtil.createTableFactoryHelper(this, context).getOptions().get(READING);
        return new Tally(columns.toArray(LogicalType[]::new), reading);
    }

    @Override public String factoryIdentifier() { return ID; }
    @Override public Set<ConfigOption<?>> requiredOptions() { return Set.of(); }
    @Override public Set<ConfigOption<?>> optionalOptions() { return Set.of(READING); }
}
