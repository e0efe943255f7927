import java.io.IOException;
import java.io.Writer;
import java.math.BigDecimal;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.StringJoiner;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.data.binary.BinaryStringData;
import org.apache.flink.table.types.logical.DecimalType;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.types.RowKind;

/** Sinks that keep the count and the checksum of a result's rows, and end the pass. */
final class TallySinks {
    /** Each record is one row's checksum. */
    static Sink<Long> ofChecksums() {
        return context -> new Tally<>() {
            @Override
            public void write(Long row, Context unused) {
                add(1, row);
            }
        };
    }

    /** How to read a query's changelog. */
    enum Reading {
        WHOLE_ROWS,
        /** The checksum leaves the first column out. */
        WITHOUT_KEY,
        /** A row replaces the last that had the same first column. */
        UPSERTS
    }

    static Sink<RowData> ofChanges(LogicalType[] columns, Reading reading) {
        return context -> new Changes(columns, reading);
    }

    private abstract static class Tally<T> implements SinkWriter<T> {
        private long rows;
        private long checksum;

        final void add(int sign, long row) {
            rows += sign;
            checksum += sign * row;
        }

        @Override
        public void flush(boolean endOfInput) throws IOException {
            if (endOfInput) Passes.end(rows, checksum);
        }

        @Override
        public void close() throws IOException {}
    }

    private static final class Changes extends Tally<RowData> {
        private record Written(long sum, String cells) {}

        private final LogicalType[] columns;
        private final int firstSummed;
        private final Map<Long, Written> latest;
        private final Writer answer;

        Changes(LogicalType[] columns, Reading reading) throws IOException {
            this.columns = columns;
            firstSummed = reading == Reading.WITHOUT_KEY ? 1 : 0;
            latest = reading == Reading.UPSERTS ? new HashMap<>() : null;
            Path path = Passes.current().answer();
            answer = path == null ? null : Files.newBufferedWriter(path);
        }

        @Override
        public void write(RowData row, Context unused) throws IOException {
            boolean added = row.getRowKind() == RowKind.INSERT || row.getRowKind() == RowKind.UPDATE_AFTER;
            long sum = 0;
            for (int i = firstSummed; i < columns.length; i++) sum += row.isNullAt(i) ? 0 : summand(row, i);
            String cells = answer == null ? null : cells(row);
            if (latest != null) {
                Written old = added ? latest.put(row.getLong(0), new Written(sum, cells)) : latest.remove(row.getLong(0));
                if (added && old != null) apply(-1, RowKind.UPDATE_BEFORE, old.sum(), old.cells());
            }
            apply(added ? 1 : -1, row.getRowKind(), sum, cells);
        }

        private void apply(int sign, RowKind kind, long sum, String cells) throws IOException {
            add(sign, sum);
            if (answer != null) answer.write(kind.shortString() + "\t" + cells + "\n");
        }

        private long summand(RowData row, int i) {
            return switch (columns[i].getTypeRoot()) {
                case INTEGER -> row.getInt(i);
                case BIGINT -> row.getLong(i);
                case TIMESTAMP_WITHOUT_TIME_ZONE -> row.getTimestamp(i, 3).getMillisecond();
                case DECIMAL -> decimal(row, i).unscaledValue().longValue();
                case CHAR, VARCHAR -> length((BinaryStringData) row.getString(i));
                default -> throw new IllegalArgumentException("no checksum is defined for " + columns[i]);
            };
        }

        /** The text is ASCII, so either form gives its length without a conversion. */
        private static int length(BinaryStringData text) {
            return text.getJavaObject() != null ? text.getJavaObject().length() : text.getSizeInBytes();
        }

        private BigDecimal decimal(RowData row, int i) {
            DecimalType type = (DecimalType) columns[i];
            return row.getDecimal(i, type.getPrecision(), type.getScale()).toBigDecimal();
        }

        private String cells(RowData row) {
            StringJoiner cells = new StringJoiner("\t");
            for (int i = 0; i < columns.length; i++) {
                cells.add(row.isNullAt(i) ? "\\N" : switch (columns[i].getTypeRoot()) {
                    case CHAR, VARCHAR -> row.getString(i).toString();
                    case DECIMAL -> decimal(row, i).toPlainString();
                    default -> Long.toString(summand(row, i));
                });
            }
            return cells.toString();
        }

        @Override
        public void close() throws IOException {
            if (answer != null) answer.close();
        }
    }
}
