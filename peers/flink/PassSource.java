import java.io.Serializable;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.flink.api.connector.source.*;
import org.apache.flink.core.io.InputStatus;
import org.apache.flink.core.io.SimpleVersionedSerializer;

/** Emits the records of the current pass from one reader, with no splits and no hand-over between threads. */
final class PassSource<T> implements Source<T, SourceSplit, Void> {
    private static final int RECORDS_PER_POLL = 128;

    interface Records<T> extends Serializable {
        Iterator<T> amongFirst(long events);
    }

    private final Records<T> records;

    PassSource(Records<T> records) {
        this.records = records;
    }

    @Override
    public Boundedness getBoundedness() {
        return Boundedness.BOUNDED;
    }

    @Override
    public SourceReader<T, SourceSplit> createReader(SourceReaderContext context) {
        return new SourceReader<>() {
            private Iterator<T> remaining;

            @Override
            public InputStatus pollNext(ReaderOutput<T> output) {
                if (remaining == null) {
                    remaining = records.amongFirst(Passes.current().events());
                    Passes.begin();
                }
                for (int i = 0; i < RECORDS_PER_POLL && remaining.hasNext(); i++) output.collect(remaining.next());
                return remaining.hasNext() ? InputStatus.MORE_AVAILABLE : InputStatus.END_OF_INPUT;
            }

            @Override public CompletableFuture<Void> isAvailable() { return CompletableFuture.completedFuture(null); }
            @Override public List<SourceSplit> snapshotState(long checkpoint) { return List.of(); }
            @Override public void start() {}
            @Override public void addSplits(List<SourceSplit> splits) {}
            @Override public void notifyNoMoreSplits() {}
            @Override public void close() {}
        };
    }

    @Override
    public SplitEnumerator<SourceSplit, Void> createEnumerator(SplitEnumeratorContext<SourceSplit> context) {
        return new SplitEnumerator<>() {
            @Override public Void snapshotState(long checkpoint) { return null; }
            @Override public void start() {}
            @Override public void handleSplitRequest(int subtask, String host) {}
            @Override public void addSplitsBack(List<SourceSplit> splits, int subtask) {}
            @Override public void addReader(int subtask) {}
            @Override public void close() {}
        };
    }

    @Override
    public SplitEnumerator<SourceSplit, Void> restoreEnumerator(SplitEnumeratorContext<SourceSplit> context, Void state) {
        return createEnumerator(context);
    }

    @Override
    public SimpleVersionedSerializer<SourceSplit> getSplitSerializer() {
        return new NoState<>();
    }

    @Override
    public SimpleVersionedSerializer<Void> getEnumeratorCheckpointSerializer() {
        return new NoState<>();
    }

    private static final class NoState<S> implements SimpleVersionedSerializer<S> {
        @Override public int getVersion() { return 1; }
        @Override public byte[] serialize(S state) { return new byte[0]; }
        @Override public S deserialize(int version, byte[] bytes) { return null; }
    }
}
