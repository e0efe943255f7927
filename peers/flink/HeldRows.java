import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.*;
import org.apache.flink.core.memory.*;
import org.apache.flink.table.data.*;
import org.apache.flink.table.data.binary.BinaryRowData;
import org.apache.flink.table.data.writer.BinaryRowWriter;

/** A table in memory, as Flink's binary rows laid end to end: reading one copies nothing and leaves no garbage. */
final class HeldRows {
    private static final int CHUNK_BYTES = 16 << 20;
    /** Each row follows its size, padded to keep it aligned. A size of zero ends the chunk. */
    private static final int HEADER_BYTES = 8;

    private final List<MemorySegment[]> chunks = new ArrayList<>();
    private final int arity;
    private int used = CHUNK_BYTES;

    /** Reads lines of tab-separated cells, one for each of the SQL {@code types}. */
    HeldRows(Path file, List<String> types) throws IOException {
        arity = types.size();
        BinaryRowData row = new BinaryRowData(arity);
        BinaryRowWriter writer = new BinaryRowWriter(row);
        try (BufferedReader lines = Files.newBufferedReader(file)) {
            for (String line; (line = lines.readLine()) != null; ) {
                String[] cells = line.split("\t", -1);
                if (cells.length != arity) throw new IOException(file + " has a line of another shape: " + line);
                writer.reset();
                for (int i = 0; i < arity; i++) write(writer, i, types.get(i), cells[i]);
                writer.complete();
                append(row);
            }
        }
    }

    private static void write(BinaryRowWriter writer, int column, String type, String cell) {
        switch (type) {
            case "BIGINT" -> writer.writeLong(column, Long.parseLong(cell));
            case "TIMESTAMP(3)" -> writer.writeTimestamp(column, TimestampData.fromEpochMillis(Long.parseLong(cell)), 3);
            case "STRING" -> writer.writeString(column, StringData.fromString(cell));
            default -> throw new IllegalArgumentException("cannot hold a column of type " + type);
        }
    }

    private void append(BinaryRowData row) {
        int size = row.getSizeInBytes();
        if (used + size + 2 * HEADER_BYTES > CHUNK_BYTES) {
            chunks.add(new MemorySegment[] {MemorySegmentFactory.wrap(new byte[CHUNK_BYTES])});
            used = 0;
        }
        MemorySegment chunk = chunks.get(chunks.size() - 1)[0];
        chunk.putInt(used, size);
        row.getSegments()[0].copyTo(row.getOffset(), chunk, used + HEADER_BYTES, size);
        used += HEADER_BYTES + size;
    }

    Iterator<RowData> first(long count) {
        return new Iterator<>() {
            private final BinaryRowData row = new BinaryRowData(arity);
            private final Iterator<MemorySegment[]> later = chunks.iterator();
            private MemorySegment[] chunk = later.hasNext() ? later.next() : null;
            private int offset;
            private long left = count;

            @Override
            public boolean hasNext() {
                return left > 0 && chunk != null;
            }

            @Override
            public RowData next() {
                left--;
                row.pointTo(chunk, offset + HEADER_BYTES, sizeAtOffset());
                offset += HEADER_BYTES + row.getSizeInBytes();
                if (sizeAtOffset() == 0) {
                    chunk = later.hasNext() ? later.next() : null;
                    offset = 0;
                }
                return row;
            }

            private int sizeAtOffset() {
                return chunk[0].getInt(offset);
            }
        };
    }
}
