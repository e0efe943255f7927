import java.nio.file.Path;
import java.util.List;

/**
 * Runs one job several times over, and times the last pass.
 *
 * <p>Flink generates a query's classes anew for each job, so an earlier job would leave them cold. Instead the sink
 * fails the job at the end of each pass but the last. It restarts with no state, and with the code that the JIT has
 * compiled.
 */
final class Passes {
    /** A run over the first {@code events}. Its changelog is written to {@code answer}, unless that is null. */
    record Pass(long events, Path answer) {
        Pass(long events) {
            this(events, null);
        }
    }

    private static List<Pass> passes;
    private static int index;
    private static Long startNanos;
    private static String outcome;

    static synchronized void plan(Pass... planned) {
        passes = List.of(planned);
        index = 0;
        startNanos = null;
        outcome = null;
    }

    static synchronized int restarts() {
        return passes.size() - 1;
    }

    static synchronized Pass current() {
        return passes.get(index);
    }

    /** Each source calls this before its first record. The earliest starts the clock. */
    static synchronized void begin() {
        if (startNanos != null) return;
        if (index == restarts()) System.gc();
        startNanos = System.nanoTime();
    }

    static synchronized void end(long rows, long checksum) {
        double seconds = (System.nanoTime() - startNanos) / 1e9;
        startNanos = null;
        if (index < restarts()) {
            index++;
            throw new IllegalStateException("restarting for the next pass");
        }
        outcome = rows + " " + checksum + " " + seconds;
    }

    /** {@code ROWS CHECKSUM SECONDS} of the last pass. */
    static synchronized String outcome() {
        if (outcome == null) throw new IllegalStateException("the job ended before its last pass");
        return outcome;
    }
}
