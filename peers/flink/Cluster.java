import java.time.Duration;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.RestartStrategyOptions;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** An in-process cluster on loopback, set up for speed. */
final class Cluster {
    /** System properties with this prefix are further Flink options. */
    private static final String OPTION = "flink.";

    static StreamExecutionEnvironment environment() {
        Configuration config = new Configuration();
        for (String address : new String[] {
            "rest.address", "rest.bind-address", "jobmanager.bind-host", "taskmanager.bind-host", "taskmanager.host"
        }) {
            config.setString(address, "127.0.0.1");
        }
        config.setString("rest.bind-port", "0");
        config.setString("state.backend.type", "hashmap");
        config.setString("pipeline.object-reuse", "true");
        // Fails a job that would fall back on Kryo, which is slow.
        config.setString("pipeline.generic-types", "false");
        config.setString("taskmanager.memory.managed.size", "512m");
        config.setString("table.local-time-zone", "UTC");
        config.set(RestartStrategyOptions.RESTART_STRATEGY, "fixed-delay");
        config.set(RestartStrategyOptions.RESTART_STRATEGY_FIXED_DELAY_ATTEMPTS, Passes.restarts());
        config.set(RestartStrategyOptions.RESTART_STRATEGY_FIXED_DELAY_DELAY, Duration.ZERO);
        for (String name : System.getProperties().stringPropertyNames()) {
            if (name.startsWith(OPTION)) config.setString(name.substring(OPTION.length()), System.getProperty(name));
        }
        return StreamExecutionEnvironment.createLocalEnvironment(1, config);
    }

    static String rootCause(Throwable failure) {
        while (failure.getCause() != null) failure = failure.getCause();
        return String.valueOf(failure.getMessage()).lines().findFirst().orElse(failure.toString());
    }
}
